# @package _global_
defaults:
  - override /data: gait
  - override /clean: causal
  - override /label: foot_strike
  - override /features: shocks
  - override /rule: peaks
  - override /learner: foot_strike
  - override /evaluate: foot_strike

about:
  study: foot_strike
  title: Each foot strike as it happens, from a sensor that may sit any way
  question: Is the foot striking the ground now?
  published:
    metric: g_mean
    value: 0.8756
    source: Lopes's SVMs on an unseen runner, in private runs at 1,125 Hz
    note: This is other data, so the figures are not directly comparable.
  caveats:
    - Event F1 is against marks or a force plate. The G-mean is against labels made from the signal itself, which mark the push-off too, and serves only to compare with the source.
    - The settings were chosen in a few trials on these same people, so the score is slightly optimistic.

data:
  source: {step: contact}
  any_gravity: true

clean:
  order: {continuous: [acceleration]}

rule:
  peaks: {columns: [acceleration_change_to_usual], differences: false}

evaluate:
  # A lesser jolt, such as a push-off, is taught as 0.6 and an impact as 1.
  decoder: {threshold: 0.78, shortest_s: 0.03, apart_s: 0.3}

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
  split:
    folds: {groups: 2}
  learner:
    network: {rounds: 20}
