# The walking data, standing in for a ski pole.
# A step is a pole's: from hitting the ground to leaving it.
defaults:
  - gait
  - _self_

source:
  step: contact
twin:
  sensor: pole
