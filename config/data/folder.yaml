# Your own recordings: data.path=my_study. docs/own-data.md explains the layouts.
source:
  _target_: wearlab.study.folder.StudyFolder
twin:
  _target_: wearlab.datasets.simulated.study_folder.SimulatedStudy
