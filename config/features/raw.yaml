# Each tick's samples, for a network: at the rate that the data set declares, or else at 50 Hz.
raw:
  extractors:
    windows:
      _target_: wearlab.features.raw.RawWindows
      length_s: ${oc.select:label.ticks.length_s,3.0}
      rate_hz: ${oc.select:data.source.rate_hz,50.0}
