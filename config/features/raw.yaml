# The samples around each tick, for a network.
raw:
  extractors:
    windows:
      _target_: wearlab.features.raw.RawWindows
      # Bare windows keep their length. In other experiments the window gives its tick context.
      length_s: ${oc.select:features.movement.extractors.movement.windows.length_s,3.0}
      rate_hz: ${oc.select:data.source.rate_hz,50.0}
