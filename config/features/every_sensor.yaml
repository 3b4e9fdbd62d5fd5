# Every sensor at every site: measures of movement, and random convolutions beside them.
defaults:
  - movement
  - _self_

movement:
  extractors:
    course:
      _target_: wearlab.features.course.Course
    relations:
      _target_: wearlab.features.relations.Relations
convolutions:
  extractors:
    convolutions:
      _target_: wearlab.features.convolutions.Convolutions
      kernels: 128
