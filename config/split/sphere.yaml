# Five pairs of people, cut into clips as the test set is.
clip_s: [10, 30]
folds:
  groups: [[6, 10], [2, 9], [5, 8], [4, 7], [1, 3]]
