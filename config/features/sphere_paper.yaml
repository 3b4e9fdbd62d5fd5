# The organisers' statistics, and the runners-up's engineered features.

# The organisers' columns.csv.
plain:
  extractors:
    seconds:
      _target_: wearlab.features.statistics.Statistics
      min_samples: 4

engineered:
  prepare:
    handedness:
      _target_: wearlab.clean.filters.MirrorLeftHanded
    jerk: {_target_: wearlab.features.derived.Derivative, stream: acceleration, name: jerk}
    snap: {_target_: wearlab.features.derived.Derivative, stream: jerk, name: snap}
    tilt: {_target_: wearlab.features.derived.Tilt}
    rotation: {_target_: wearlab.features.derived.Derivative, stream: tilt, name: rotation}
    body:
      _target_: wearlab.features.derived.Merge
      streams: [video_living_room, video_kitchen, video_hallway]
      name: body
      channels:
        x: [centre_3d_x]
        y: [centre_3d_y]
        z: [centre_3d_z]
        width: [bb_3d_flt_x, bb_3d_brb_x]
        height: [bb_3d_flt_y, bb_3d_brb_y]
        depth: [bb_3d_flt_z, bb_3d_brb_z]
        image_width: [bb_2d_br_x, bb_2d_tl_x]
        image_height: [bb_2d_br_y, bb_2d_tl_y]
    speed:
      _target_: wearlab.features.derived.Derivative
      stream: body
      name: speed
      channels: [x, y, z, height]
      span: 5
    surge: {_target_: wearlab.features.derived.Derivative, stream: speed, name: surge, span: 5}
    magnitudes:
      _target_: wearlab.features.derived.Magnitude
      streams: [acceleration, jerk, rotation, speed]
  extractors:
    seconds:
      _target_: wearlab.features.raw.Shifted
      source:
        _target_: wearlab.features.statistics.Statistics
      lags: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
      leads: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
      columns: [
        acceleration_*, jerk_*_std, rotation_*_std, jerk_magnitude_*_mean, rotation_magnitude_*_mean,
        tilt_*_mean, rssi_*_mean, pir_*_mean, body_*_mean, body_*_std, speed_*_mean, speed_*_std,
        video_*_centre_3d_*_mean, video_*_centre_3d_*_std, video_*_2d_*_mean
      ]
    surroundings:
      _target_: wearlab.features.statistics.Statistics
      streams: [acceleration, acceleration_magnitude, jerk_magnitude, rssi, body, speed]
      statistics: [mean, std, min, max]
      margin_s: 2.0
