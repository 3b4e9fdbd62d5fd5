# Only sorts the samples.
# Left-handers are mirrored in the features' `prepare`, which sees one clip as the test set has it.
order:
  _target_: wearlab.clean.order.Order
  continuous: [acceleration]
