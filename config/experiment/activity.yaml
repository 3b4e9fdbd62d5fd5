# @package _global_
defaults:
  - override /data: folder
  - override /clean: activity
  - override /label: activity

about:
  study: activity
  title: Activities from your own body-worn recordings
  question: Which activity was the person doing in each second?

features:
  movement:
    extractors:
      movement:
        _target_: wearlab.features.movement.Movement

learner:
  forest:
    _target_: wearlab.learn.forest.Forest
    kind: extra
    trees: 100

smooth:
  neighbours:
    _target_: wearlab.smooth.neighbours.Neighbours

evaluate:
  headline: f1
  metrics:
    f1:
      _target_: wearlab.evaluate.metrics.Macro
    accuracy:
      _target_: wearlab.evaluate.metrics.Accuracy
    brier:
      _target_: wearlab.evaluate.metrics.Brier

simulated:
  learner:
    forest: {trees: 15}
