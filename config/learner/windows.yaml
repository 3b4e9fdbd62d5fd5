# The learners of `activity`, on the features of bare windows.
defaults:
  - activity
  - _self_

linear:
  inputs: [movement, convolutions]
forest:
  inputs: [movement]
