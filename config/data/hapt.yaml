# HAPT: 30 people with a phone on the waist; six activities and the transitions between them.
# Reyes-Ortiz, Oneto, Samà, Parra and Anguita 2015. Its README forbids commercial use.
name: hapt
url: https://archive.ics.uci.edu/static/public/341/smartphone+based+recognition+of+human+activities+and+postural+transitions.zip
source:
  _target_: wearlab.study.folder.StudyFolder
  files: "{sensor}_exp{recording}_user{person}.txt"
  rate_hz: 50
  streams:
    - {kind: acceleration, columns: [1, 2, 3], unit: g, file: acc_*}
    - {kind: gyroscope, columns: [1, 2, 3], unit: rad/s, file: gyro_*}
  label_files: labels.txt
  label_columns: {recording: 1, person: 2, label: 3, start: 4, end: 5}
  label_times: rows
  first_row: 1
  last_row_included: true
  label_names:
    1: walking
    2: walking_upstairs
    3: walking_downstairs
    4: sitting
    5: standing
    6: lying
    7: stand_to_sit
    8: sit_to_stand
    9: sit_to_lie
    10: lie_to_sit
    11: stand_to_lie
    12: lie_to_stand
