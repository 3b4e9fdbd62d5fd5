# @package _global_
defaults:
  - override /data: folder
  - override /clean: activity
  - override /label: activity
  - override /features: movement
  - override /rule: tiny_tree
  - override /learner: forest
  - override /smooth: neighbours
  - override /evaluate: activity

about:
  study: activity
  title: Activities from your own body-worn recordings
  question: Which activity was the person doing in each second?

simulated:
  learner:
    forest: {trees: 15}
