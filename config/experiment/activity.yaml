# @package _global_
defaults:
  - override /data: folder
  - override /clean: activity
  - override /label: activity
  - override /features: every_sensor
  - override /rule: tiny_tree
  - override /learner: activity
  - override /stack: pool
  - override /smooth: activity
  - override /evaluate: activity

about:
  study: activity
  title: Activities from your own body-worn recordings
  question: Which activity was the person doing in each second?

simulated:
  split:
    folds: {groups: 2}
  features:
    convolutions: {extractors: {convolutions: {kernels: 16}}}
  learner:
    forest: {trees: 15}
