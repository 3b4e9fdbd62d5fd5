# Your own recordings, with outcomes in participants.csv: data.path=my_study. See docs/outcomes.md.
source:
  _target_: wearlab.study.outcomes.OutcomeFolder
  variable: outcome
twin:
  _target_: wearlab.datasets.simulated.walkers.SimulatedWalkers
