blend:
  _target_: wearlab.learn.blend.Blend
  refit: true
