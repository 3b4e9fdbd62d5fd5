# @package _global_
# Every stage of the workflow, as cheaply as can be.
defaults:
  - override /data: sphere
  - override /clean: sphere
  - override /label: sphere
  - override /smooth: neighbours
  - override /evaluate: sphere

about: {study: sphere, title: A tiny experiment, question: "What was done?"}
data:
  twin: {people: 4, seconds: 60, test_clips: 2}
split:
  clip_s: [10, 30]
  folds: {groups: 2}
features:
  plain:
    extractors:
      seconds: {_target_: wearlab.features.statistics.Statistics, streams: [acceleration, rssi]}
transfer:
  room: {_target_: wearlab.learn.linear.NaiveBayes, target: room}
learner:
  bayes: {_target_: wearlab.learn.linear.NaiveBayes, temperature: 5}
  other: {_target_: wearlab.learn.linear.NaiveBayes, smoothing: 1}
search:
  bayes:
    grid: {temperature: [2, 8], smoothing: [0.1, 0.5]}
stack:
  blend: {_target_: wearlab.learn.blend.Blend}
