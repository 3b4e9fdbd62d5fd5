# The best weighted mean of all learners.
blend:
  _target_: wearlab.learn.blend.Blend
  refit: true
