# Days of wear: data.path=my_study, in any layout of `folder` or in that of CAPTURE-24.
source:
  _target_: wearlab.study.folder.StudyFolder
twin:
  _target_: wearlab.datasets.simulated.cohort.SimulatedCohort
