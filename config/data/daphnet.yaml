# Daphnet: people with Parkinson's disease and three accelerometers; freezing of gait or not.
# Bächlin, Plotnik, Roggen, Maidan, Hausdorff, Giladi and Tröster 2010.
name: daphnet
url: https://archive.ics.uci.edu/static/public/245/daphnet+freezing+of+gait.zip
source:
  _target_: wearlab.study.folder.StudyFolder
  files: "S{person}R{recording}.txt"
  time_column: 1
  time_unit: ms
  streams:
    - {site: ankle, kind: acceleration, columns: [2, 3, 4], unit: mg}
    - {site: thigh, kind: acceleration, columns: [5, 6, 7], unit: mg}
    - {site: trunk, kind: acceleration, columns: [8, 9, 10], unit: mg}
  label_column: 11
  label_names: {1: no_freezing, 2: freezing}
  unlabelled: [0]  # outside the experiment
  classes: [no_freezing, freezing]
