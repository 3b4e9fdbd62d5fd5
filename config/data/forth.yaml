# FORTH-TRACE: the right wrist of 15 people; seven activities and nine transitions.
# Karagiannaki, Panousopoulou and Tsakalides 2016, who ask to be cited.
name: forth
url: https://github.com/spl-icsforth/FORTH_TRACE_DATASET/archive/86c6a50552af375a7d2811ee88c86b3c14c2f4f9.zip
source:
  _target_: wearlab.study.folder.StudyFolder
  files: "part{person}dev2.csv"
  time_column: 11
  time_unit: ms
  streams:
    - {kind: acceleration, columns: [2, 3, 4], unit: m/s^2}
    - {kind: gyroscope, columns: [5, 6, 7], unit: deg/s}
    - {kind: magnetometer, columns: [8, 9, 10]}
  label_column: 12
  label_names: {
    1: stand, 2: sit, 3: sit_and_talk, 4: walk, 5: walk_and_talk, 6: stairs, 7: stairs_and_talk,
    8: stand_to_sit, 9: sit_to_stand, 10: stand_to_sit_and_talk, 11: sit_and_talk_to_stand,
    12: stand_to_walk, 13: walk_to_stand, 14: stand_to_stairs, 15: stairs_to_walk,
    16: stairs_and_talk_to_walk_and_talk}
