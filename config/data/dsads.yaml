# DSADS: 8 people with five sensors each; 19 daily and sports activities.
# Altun, Barshan and Tunçel 2010.
name: dsads
url: https://archive.ics.uci.edu/static/public/256/daily+and+sports+activities.zip
source:
  _target_: wearlab.study.folder.StudyFolder
  files: "a{label}/{person}/s{segment}.txt"
  rate_hz: 25
  streams:
    - {site: torso, kind: acceleration, columns: [1, 2, 3], unit: m/s^2}
    - {site: torso, kind: gyroscope, columns: [4, 5, 6], unit: rad/s}
    - {site: torso, kind: magnetometer, columns: [7, 8, 9]}
    - {site: right_arm, kind: acceleration, columns: [10, 11, 12], unit: m/s^2}
    - {site: right_arm, kind: gyroscope, columns: [13, 14, 15], unit: rad/s}
    - {site: right_arm, kind: magnetometer, columns: [16, 17, 18]}
    - {site: left_arm, kind: acceleration, columns: [19, 20, 21], unit: m/s^2}
    - {site: left_arm, kind: gyroscope, columns: [22, 23, 24], unit: rad/s}
    - {site: left_arm, kind: magnetometer, columns: [25, 26, 27]}
    - {site: right_leg, kind: acceleration, columns: [28, 29, 30], unit: m/s^2}
    - {site: right_leg, kind: gyroscope, columns: [31, 32, 33], unit: rad/s}
    - {site: right_leg, kind: magnetometer, columns: [34, 35, 36]}
    - {site: left_leg, kind: acceleration, columns: [37, 38, 39], unit: m/s^2}
    - {site: left_leg, kind: gyroscope, columns: [40, 41, 42], unit: rad/s}
    - {site: left_leg, kind: magnetometer, columns: [43, 44, 45]}
  label_names: {
    1: sitting, 2: standing, 3: lying_on_back, 4: lying_on_right, 5: stairs_up, 6: stairs_down,
    7: standing_in_lift, 8: moving_in_lift, 9: walking, 10: treadmill_flat, 11: treadmill_inclined,
    12: running, 13: stepper, 14: cross_trainer, 15: cycling_horizontal, 16: cycling_vertical,
    17: rowing, 18: jumping, 19: basketball}
