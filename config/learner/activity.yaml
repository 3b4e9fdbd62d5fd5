# A linear model for each site, and extremely randomised trees on all sites together.
linear:
  _target_: wearlab.learn.by_site.BySite
  refit: true
  learner:
    _target_: wearlab.learn.discriminant.Discriminant
    # Beside all features, it tries these groups, and weighs them on the training people.
    views:
      any_way_up: ["*_free_*", "*_norm_*", "*_vertical_*", "*_horizontal_*"]
      without_convolutions: [movement/*]
forest:
  _target_: wearlab.learn.forest.Forest
  over: prior
  refit: true
  sample_ticks: 20000
  kind: extra
  trees: 100
  abstains: true
