# Signals for a network, and statistics for trees.

# The signals themselves, for the network.
grid:
  prepare: &derived
    jerk: {_target_: wearlab.features.derived.Derivative, stream: acceleration, name: jerk}
    magnitudes: {_target_: wearlab.features.derived.Magnitude, streams: [acceleration, jerk]}
    body:
      _target_: wearlab.features.derived.Merge
      streams: &cameras [video_living_room, video_kitchen, video_hallway]
      name: body
      channels:
        image_width: [bb_2d_br_x, bb_2d_tl_x]
        image_height: [bb_2d_br_y, bb_2d_tl_y]
        width: [bb_3d_brb_x, bb_3d_flt_x]
        height: [bb_3d_flt_y, bb_3d_brb_y]
        depth: [bb_3d_brb_z, bb_3d_flt_z]
        above_centre: [bb_3d_flt_y, centre_3d_y]
        beside_centre: [bb_3d_brb_x, centre_3d_x]
        top: [bb_3d_flt_y]
        x: [centre_3d_x]
        y: [centre_3d_y]
        z: [centre_3d_z]
    speed:
      _target_: wearlab.features.derived.Derivative
      stream: body
      name: speed
      channels: [width, height, top, x, y, z]
      span: 6
  extractors:
    wrist:
      _target_: wearlab.features.raw.Grid
      streams: [acceleration, acceleration_magnitude]
      points: 20
    jerk: {_target_: wearlab.features.raw.Grid, streams: [jerk_magnitude], points: 20, compress: 0.5}
    rooms: {_target_: wearlab.features.raw.Grid, streams: [rssi, pir], points: 1}
    body: {_target_: wearlab.features.raw.Grid, streams: [body]}
    speed: {_target_: wearlab.features.raw.Grid, streams: [speed], compress: 150}
    # Tells which camera sees the body. More of each camera's own geometry gained nothing.
    cameras: {_target_: wearlab.features.raw.Grid, streams: *cameras, channels: [centre_3d_z]}

# Statistics over three spans of time, for the trees.
summaries:
  prepare:
    <<: *derived
    handedness: {_target_: wearlab.clean.filters.MirrorLeftHanded}
  extractors:
    seconds:
      _target_: wearlab.features.raw.Shifted
      source: {_target_: wearlab.features.statistics.Statistics, statistics: [mean, std]}
      lags: [1, 2, 4]
      leads: [1, 2, 4]
      columns: [
        "acceleration_?_mean", jerk_magnitude_norm_mean, body_height_mean, body_top_mean,
        body_width_mean, body_image_height_mean, speed_top_mean, speed_x_mean, speed_z_mean
      ]
    near:
      _target_: wearlab.features.statistics.Statistics
      streams: [acceleration, jerk_magnitude, body, speed]
      statistics: [mean, std, min, max]
      margin_s: 1.5
    far:
      _target_: wearlab.features.statistics.Statistics
      streams: [acceleration, jerk_magnitude, rssi, pir, body]
      statistics: [mean, std]
      margin_s: 6.0
