# The course of every channel around the tick, and its spectrum beside the motion's.
signals:
  extractors:
    context:
      _target_: wearlab.features.context.Context
      context_s: auto
      tick_s: ${label.ticks.length_s}
    rates:
      _target_: wearlab.features.rates.Rates
      tick_s: ${label.ticks.length_s}
