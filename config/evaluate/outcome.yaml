# Balanced accuracy and four more measures, with a permutation test.
headline: balanced_accuracy
metrics: [balanced_accuracy, accuracy, f1, auroc, brier]
permutations: 199
