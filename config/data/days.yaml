# Recordings that need no labels: data.path=wrists.
source:
  _target_: wearlab.study.folder.StudyFolder
twin:
  _target_: wearlab.datasets.simulated.days.SimulatedDays
