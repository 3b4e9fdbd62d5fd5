# Jerk and angular speed, however the sensor sits.
shocks:
  extractors:
    changes:
      _target_: wearlab.features.impacts.Jerk
      roughness: true
    turning:
      _target_: wearlab.features.impacts.AngularSpeed
    # Only for training: what a device that filters its signal would give.
    filtered:
      _target_: wearlab.features.impacts.Jerk
      roughness: true
      filtered_s: 0.08
