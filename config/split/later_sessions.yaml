# A model for each person learns from their first recordings by name, and is scored on the rest.
defaults:
  - within_person

folds:
  sessions: true
