foot:
  extractors:
    frame:
      _target_: wearlab.features.foot.FootFrame
