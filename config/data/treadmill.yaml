# Runs with an accelerometer on the shank. A step is a contact with the force plate.
defaults:
  - gait
  - _self_

name: treadmill
url: https://github.com/marlow17/PredictingGroundReactionForces/archive/1c35b0fdef2ab23dca292864f0e19fad38875d3e.zip
source:
  _target_: wearlab.datasets.gait.Treadmill
