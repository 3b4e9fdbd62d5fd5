# @package _global_
defaults:
  - override /data: gait
  - override /clean: causal
  - override /label: foot_strike
  - override /features: latest_sample
  - override /rule: peaks
  - override /learner: foot_strike_paper
  - override /smooth: average
  - override /evaluate: foot_strike

about:
  study: foot_strike
  title: Foot strikes from single samples and one SVM a runner, as Lopes did it
  question: Is the foot striking the ground now?
  published:
    metric: g_mean
    value: 0.8756
    source: Lopes's SVMs on an unseen runner, in private runs at 1,125 Hz
    note: This is other data, so the figures are not directly comparable.
  caveats:
    - Event F1 is against marks or a force plate. The G-mean is against labels made from the signal itself, which mark the push-off too, and serves only to compare with the source.
    - The recipe reads the sensor's own axes, so the sensor must sit as it did in training.

data:
  source: {step: contact}

clean:
  order: {continuous: [acceleration]}

evaluate:
  figures:
    boundary:
      _target_: wearlab.evaluate.figures.Boundary
      features: sample
    people:
      _target_: wearlab.evaluate.figures.OwnAndUnseen
      step: svms

companions: ["data=treadmill"]

simulated:
  about: {published: null}
  data:
    twin:
      _target_: wearlab.datasets.simulated.gait.Runners
    source:
      _target_: wearlab.study.folder.StudyFolder
      sites: first
      variable: step
      default_label: step
      background: none
  label:
    ticks: {length_s: 0.000888888888889}  # a sample at 1,125 Hz
  split:
    folds: {groups: 2}
  learner:
    svms: {costs: [1.0, 10.0], gammas: [0.1, 0.5], search_rows: 500, rows: 1000}
