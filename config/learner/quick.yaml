# @package _global_
# A first look with experiment=activity: one linear model a site, on few features.
features:
  convolutions: null
  movement:
    extractors:
      relations: null
      movement: {windows_s: [3.0]}
rule:
  tiny_tree:
    _target_: wearlab.learn.rules.TinyTree
    sample_ticks: 1500
learner:
  linear:
    _target_: wearlab.learn.by_site.BySite
    sample_ticks: 20000
    spare_kinds: false
    learner:
      _target_: wearlab.learn.discriminant.Discriminant
      folds: 0
