# Sorts the samples and splits at gaps, without looking ahead.
# Repairing timestamps and resampling look ahead, and these steps do not. The features must then
# take a window's samples at whatever rate they come.
order:
  _target_: wearlab.clean.order.Order
gaps:
  _target_: wearlab.clean.order.SplitAtGaps
  max_gap_s: 0.5
