# A hidden Markov model of how classes follow each other.
hmm:
  _target_: wearlab.smooth.temporal.Hmm
  class_weights: ${oc.select:evaluate.metrics.brier.class_weights,null}
