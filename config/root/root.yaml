# Hydra looks in this folder first, so it holds nothing else: a user's ./config then comes
# before wearlab's own configs.
defaults:
  - _self_
  - rule: null  # here, as a config.yaml that `wearlab init` 0.1 copied lacks this group
  - config
