# @package _global_
defaults:
  - override /data: numbers
  - override /clean: own_rate
  - override /label: number
  - override /features: every_channel
  - override /rule: linear
  - override /learner: regression
  - override /stack: weighted_mean
  - override /smooth: interval
  - override /evaluate: number

about:
  study: regression
  title: A number over time from your own body-worn recordings
  question: What was the number, such as a force or a heart rate, at each moment?

simulated:
  data:
    name: runners  # so that `make run` includes it
    twin: {people: 4, minutes: 2.0, rate_hz: 50.0}
  split:
    folds: {groups: 2}
  learner:
    trees: {rounds: 10, max_depth: 3, learning_rate: 0.3}
    network: {hidden: [8], updates: 50}
    tracker: {rounds: 20, max_depth: 3}
