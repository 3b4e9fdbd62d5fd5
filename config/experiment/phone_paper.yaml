# @package _global_
defaults:
  - override /data: phone
  - override /clean: causal
  - override /label: phone
  - override /split: phone_paper
  - override /features: phone_paper
  - override /rule: tiny_tree
  - override /learner: phone_paper
  - override /search: phone_paper
  - override /evaluate: phone

about:
  study: phone
  title: Sitting, walking or dancing from one angle of a phone, as Remseth, Torp and Jongboom did it
  question: What was the person doing in each 3 seconds?
  published:
    value: 0.85
    source: the authors' best on short windows, with recall 0.86
  caveats:
    - The authors' split has the same people in training and validation, which flatters the score.
    - The authors' figure is the best of their tries on validation. Unless search=phone_strict is given, the SVM's settings are chosen there too, so the score is optimistic.

data:
  own:
    about:
      caveats:
        - The SVM's settings are chosen on the people of the first fold, so their score is optimistic.

label:
  ticks: {step_s: 3.0}

evaluate:
  headline: precision

companions: ["search=phone_strict"]

simulated:
  search:
    svm:
      grid:
        estimator: {C: [0.01, 1.0], gamma: [0.0001, 0.01]}
