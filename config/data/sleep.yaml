# ICHI14: the wrists of patients in a sleep laboratory, with polysomnography; asleep or awake.
# Borazio, Berlin, Kücükyildiz, Scholl and Van Laerhoven 2014, who ask to be cited. From a mirror.
name: sleep
url: https://github.com/Vitalinsh/Sleep-Analysis-with-accelerometer/archive/818c8d5ce26b1e2ec54bd23cd558714243eed275.zip
source:
  _target_: wearlab.study.folder.StudyFolder
  # a and b are two nights of one person.
  files: ["p{person}a.npy", "p{person}b.npy", "p{person}.npy"]
  exclude: [p034.npy, p038.npy, pat_inf.npy]  # p034 and p038: the same samples, with other labels
  time_column: t
  time_unit: d
  clock_origin: "0000-12-31"  # Python's ordinals, in which 719163 is 1970-01-01
  rate_hz: 100
  skips_repeats: true
  streams:
    - {kind: acceleration, columns: [x, y, z], unit: g, zero: 128, scale: 0.03125, gravity: true}
  label_column: gt
  label_names: {1: sleep, 2: sleep, 3: sleep, 5: sleep, 6: awake}
  unlabelled: [0, 7]  # unknown, and movement
  classes: [awake, sleep]
