# @package _global_
# An experiment of own_parts.py, as a user of release 1 wrote it. Change nothing here.
about: {study: own, title: My own, question: "Calm or wild?"}
data:
  source: {_target_: own_parts.Arrays}
  reader: {_target_: own_parts.Arrays}
  twin: {_target_: own_parts.Shaking}
clean:
  trim: {_target_: own_parts.Trim}
label:
  target: activity
  ticks: {_target_: own_parts.Pairs}
  variables:
    activity: {_target_: own_parts.AtStart}
features:
  mine:
    extractors:
      spread: {_target_: own_parts.Spread}
learner:
  centres: {_target_: own_parts.Centres}
evaluate:
  headline: hits
  metrics:
    hits: {_target_: own_parts.Hits}
  decoder: {_target_: own_parts.FirstWild}
  figures:
    plot: {_target_: own_parts.Plot}
