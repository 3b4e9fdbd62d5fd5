# One class for the first half of a recording and one for the second, whatever the sensors say.
halves:
  _target_: wearlab.learn.rules.Halves
