# Steps as events, and how exactly they start and end.
headline: event_f1
metrics:
  event_f1:
    _target_: wearlab.evaluate.events.EventScore
    within_s: 0.1
  exact_starts:
    _target_: wearlab.evaluate.events.EventScore
    of: recall
    edges: start
    within_s: 0.02
  exact_ends:
    _target_: wearlab.evaluate.events.EventScore
    of: recall
    edges: end
    within_s: 0.02
  accuracy:
    _target_: wearlab.evaluate.metrics.Accuracy
decoder:
  _target_: wearlab.smooth.events.Bursts
  label: step
  threshold: 0.45
  bridge_s: 0.08
  shortest_s: 0.12
  longest_s: 2.0
  sure: 0.8
  whole: true
figures:
  excerpt:
    _target_: wearlab.evaluate.figures.Excerpt
  timing:
    _target_: wearlab.evaluate.figures.TimingErrors
