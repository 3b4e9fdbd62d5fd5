# Hydra looks in this folder first, so it holds nothing else: a user's ./config then comes
# before wearlab's own configs.
defaults:
  - config
