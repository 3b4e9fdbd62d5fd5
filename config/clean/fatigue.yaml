# Repairs timestamps, and keeps a run whole.
# A run is fitted as a whole, so only a very long gap splits it.
timestamps:
  _target_: wearlab.clean.timestamps.RepairTimestamps
  max_gap_s: 1800.0
