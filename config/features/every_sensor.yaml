# Every sensor at every site: measures of movement, and random convolutions beside them.
defaults:
  - movement
  - _self_

movement:
  extractors:
    course:
      _target_: wearlab.features.movement.Trends
    relations:
      _target_: wearlab.features.movement.Correlations
convolutions:
  extractors:
    convolutions:
      _target_: wearlab.features.convolutions.Convolutions
      kernels: 128
