# Measures of everyday movement around each second.
movement:
  extractors:
    movement:
      _target_: wearlab.features.movement.Movement
