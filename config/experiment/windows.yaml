# @package _global_
defaults:
  - override /data: folder
  - override /clean: timestamps
  - override /label: windows
  - override /split: ten_groups
  - override /features: bare
  - override /rule: plain_forest
  - override /learner: windows
  - override /stack: pool
  - override /evaluate: activity

about:
  study: windows
  title: Activities in bare windows
  question: Which activity was the person doing in each window, judged from that window alone?
  caveats:
    - Windows that straddle the edge of a label are not scored, as in WHAR Arena.

simulated:
  split:
    folds: {groups: 2}
  features:
    convolutions: {extractors: {convolutions: {kernels: 16}}}
  rule:
    plain_forest: {trees: 10}
  learner:
    forest: {trees: 10}
