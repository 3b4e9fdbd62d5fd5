# Repairs timestamps, and changes no value: a filter would reach from one window into the next.
timestamps:
  _target_: wearlab.clean.timestamps.RepairTimestamps
  carry_on: true  # while one of several sensors is out
