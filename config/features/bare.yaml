# Measures of movement and random convolutions, from each tick's own samples alone.
defaults:
  - statistics
  - _self_

movement:
  extractors:
    movement:
      _target_: wearlab.features.bare.BareMovement
      windows:
        _target_: wearlab.features.raw.RawWindows
        length_s: ${label.ticks.length_s}
        rate_hz: 25.0
convolutions:
  extractors:
    convolutions:
      _target_: wearlab.features.bare.BareConvolutions
      windows:
        _target_: wearlab.features.raw.RawWindows
        length_s: ${label.ticks.length_s}
        rate_hz: 25.0
      kernels: 256
