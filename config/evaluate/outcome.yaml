# Balanced accuracy and four more measures, with a permutation test.
headline: balanced_accuracy
metrics:
  balanced_accuracy: {_target_: wearlab.evaluate.metrics.BalancedAccuracy}
  accuracy: {_target_: wearlab.evaluate.metrics.Accuracy}
  f1: {_target_: wearlab.evaluate.metrics.Macro}
  auroc: {_target_: wearlab.evaluate.metrics.Auroc}
  brier: {_target_: wearlab.evaluate.metrics.Brier}
permutations: 199
