# @package _global_
defaults:
  - override /data: sphere
  - override /clean: sphere
  - override /label: sphere
  - override /split: sphere
  - override /features: sphere_paper
  - override /transfer: rooms
  - override /rule: tiny_tree
  - override /learner: sphere_paper
  - override /search: sphere_paper
  - override /stack: xgboost
  - override /smooth: neighbours
  - override /evaluate: sphere

about:
  study: sphere
  title: Daily activities in a smart home, as the SPHERE challenge's runners-up did it
  question: Which of 20 activities was the person doing in each second?
  published:
    value: 0.1785
    release: DrivenData
    source: the runners-up's stack, on persons 6 and 10 of the DrivenData release
  caveats:
    - Settings were searched on persons 6 and 10, as the authors did, so their score is optimistic.

evaluate:
  people: [6, 10]

simulated:
  features:
    engineered:
      extractors:
        seconds:
          lags: [1]
          leads: [1]
          columns: [acceleration_*_mean, acceleration_*_std, rssi_*_mean, rssi_*_std]
  transfer:
    room: {trees: 5}
  learner:
    forest_plain: {trees: 10}
    forest_engineered: null
    forest: {trees: 10}
    extra_trees: null
    ridge: null
    logistic: null
    naive_bayes: null
    xgboost: {rounds: 10, learning_rate: 0.4, max_depth: 3}
    xgboost_duplicated: null
    xgboost_brier: null
  search:
    xgboost: null
    stacker:
      grid: {max_depth: [2, 3], min_child_weight: [1]}
  stack:
    stacker: {rounds: 5}
