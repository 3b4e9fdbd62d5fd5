# @package _global_
defaults:
  - override /data: phone
  - override /clean: causal
  - override /label: phone
  - override /split: each_person
  - override /features: rhythm
  - override /rule: tiny_tree
  - override /learner: phone
  - override /stack: blend
  - override /smooth: recent
  - override /evaluate: phone

about:
  study: phone
  title: Activities from a phone in a pocket, whichever way up it lies
  question: What was the person doing in the last 3 seconds?
  caveats:
    - Features and settings were chosen on the six people of the phone study, so its score is optimistic.
    - &smoothing Smoothing is late after a change of activity, which recordings of one activity do not show. So the unsmoothed score comes first.

evaluate:
  smoothed: false

data:
  own:
    about:
      caveats: [*smoothing]
