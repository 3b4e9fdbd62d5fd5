# @package _global_
defaults:
  - override /data: cohort
  - override /clean: cohort
  - override /label: cohort
  - override /features: daily
  - override /rule: tiny_tree
  - override /learner: cohort
  - override /stack: blend
  - override /smooth: hmm
  - override /evaluate: activity

about:
  study: cohort
  title: Activities over days of wear
  question: Which activity was the person doing in each ten seconds?

simulated:
  data:
    source: {label_names: Walmsley2020}
  learner:
    compact: {rounds: 20}
