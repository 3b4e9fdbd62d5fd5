# The same grid, judged within the training folder.
defaults:
  - phone_paper

svm:
  folds:
    _target_: wearlab.split.folds.ByPerson
