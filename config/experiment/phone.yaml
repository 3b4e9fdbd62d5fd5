# @package _global_
defaults:
  - override /data: phone
  - override /clean: causal
  - override /label: phone
  - override /evaluate: phone

about:
  study: phone
  title: Activities from a phone in a pocket, whichever way up it lies
  question: What was the person doing in the last 3 seconds?
  caveats:
    - Features and settings were chosen on the six people of the phone study, so its score is optimistic.
    - &smoothing Smoothing is late after a change of activity, which recordings of one activity do not show. The step before it is the stricter score.

data:
  own:
    about:
      caveats: [*smoothing]

split:
  folds: {groups: each}

features:
  rhythm:
    extractors:
      rhythm:
        _target_: wearlab.features.rhythm.Rhythm

learner:
  extra_trees:
    _target_: wearlab.learn.forest.Forest
    kind: extra
    trees: 100
    min_samples_leaf: 2
    refit: true
  logistic:
    _target_: wearlab.learn.linear.Logistic
    alpha: 0.01
    refit: true

stack:
  blend:
    _target_: wearlab.learn.blend.Blend
    refit: true

smooth:
  recent:  # earlier windows only, so that a live answer waits for nothing
    _target_: wearlab.smooth.neighbours.Neighbours
    before: 2
    after: 0
    fitted: false
    refit: true
