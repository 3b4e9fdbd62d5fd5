# Intensity, periodicity and context of the movement, whichever way the device is worn.
daily:
  extractors:
    daily:
      _target_: wearlab.features.daily.Daily
      window_s: ${oc.select:label.ticks.length_s,10.0}
      contexts_s: [30.0, 150.0, 900.0]
      upright_s: 1800.0
    restlessness:
      _target_: wearlab.features.daily.Restlessness
      window_s: ${oc.select:label.ticks.length_s,10.0}
