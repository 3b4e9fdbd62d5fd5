# Every key of a config, with its default. `wearlab list EXPERIMENT` explains them.
defaults:
  - _self_
  - data: null
  - clean: null
  - label: null
  - split: null
  - features: null
  - transfer: null
  - learner: null
  - search: null
  - stack: null
  - smooth: null
  - evaluate: null
  - experiment: null
  - plugin: null

seed: 0

about:
  study: ???
  title: ???
  question: ???
  published: null
  caveats: []

data:
  name: null
  path: null
  test_path: null
  url: null
  source: ???
  twin: null  # the simulator
  reader:
    _target_: wearlab.read.file.FileReader
  any_gravity: false
  submission: false
  skip_unreadable: false
  audit: true
  shard_mb: 16

clean: {}

label:
  target: ???
  ticks: ???
  variables: {}

split:
  clip_s: null
  gap_s: [0, 0]
  bags: 1
  seed: 0
  break_at: null
  test: null
  curve: null
  folds:
    _target_: wearlab.split.folds.ByPerson

features: {}
transfer: {}
rule: {}
learner: {}
search: {}
stack: {}
smooth: {}

evaluate:
  metrics: {}
  headline: ???
  people: null
  smoothed: true
  decoder:
    _target_: wearlab.smooth.events.Runs
  figures: {}

companions: []
