# Your own recordings, with a number as the target: data.path=my_study. See docs/regression.md.
source:
  _target_: wearlab.study.folder.StudyFolder
  numeric: true
  variable: value
twin:
  _target_: wearlab.datasets.simulated.pulse.SimulatedPulse
