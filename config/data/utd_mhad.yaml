# UTD-MHAD: 8 people with one sensor on the right wrist or thigh; 27 actions, in clips of seconds.
# Chen, Jafari and Kehtarnavaz 2015. No licence was found. The address is that of a mirror.
name: utd_mhad
url: https://github.com/woo-chia-wei/kinect-sequence-classification/archive/65e9b13950d7971c8d1e49e960f6796bd0dc9257.zip
source:
  _target_: wearlab.study.folder.StudyFolder
  files: "a{label}_s{person}_t{recording}_inertial.mat"
  rate_hz: 50
  streams:
    - {kind: acceleration, columns: [1, 2, 3], unit: g, gravity: true}
    - {kind: gyroscope, columns: [4, 5, 6], unit: deg/s}
  label_names: {
    1: swipe_left, 2: swipe_right, 3: wave, 4: clap, 5: throw, 6: arm_cross, 7: basketball_shoot,
    8: draw_x, 9: draw_circle_clockwise, 10: draw_circle_counterclockwise, 11: draw_triangle,
    12: bowling, 13: boxing, 14: baseball_swing, 15: tennis_swing, 16: arm_curl, 17: tennis_serve,
    18: push, 19: knock, 20: catch, 21: pick_up_and_throw, 22: jog, 23: walk, 24: sit_to_stand,
    25: stand_to_sit, 26: lunge, 27: squat}
