headline: event_f1
metrics:
  # Against the marked heel strikes or the force plate, which no model here learns from.
  event_f1:
    _target_: wearlab.evaluate.events.EventScore
    edges: start
    within_s: 0.06
  # Against the labels that the signal gave, as in the source.
  g_mean:
    _target_: wearlab.evaluate.metrics.GMean
decoder:
  _target_: wearlab.smooth.events.Bursts
  label: strike
figures:
  excerpt:
    _target_: wearlab.evaluate.figures.Excerpt
    title: A few strikes of a person whom the model never saw
    caption: A found strike should begin where a marked contact with the ground begins.
  labelling:
    _target_: wearlab.evaluate.figures.Labelling
    labeller: ${label.variables.strike}
