# Landings as instants, and how exact they are.
headline: event_f1
metrics:
  event_f1:
    _target_: wearlab.evaluate.events.EventScore
    edges: start
    within_s: 0.25
  exact_starts:
    _target_: wearlab.evaluate.events.EventScore
    of: recall
    edges: start
    within_s: 0.05
decoder:
  _target_: wearlab.smooth.events.PeakDecoder
  label: landing
  threshold: 0.3
  apart_s: 0.33
  fewest: 4
  sure: 0.9
figures:
  excerpt:
    _target_: wearlab.evaluate.figures.Excerpt
    title: A few landings of a person whom the model never saw
    caption: A found landing should begin where a marked one begins.
