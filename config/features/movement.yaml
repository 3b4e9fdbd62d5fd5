movement:
  extractors:
    movement:
      _target_: wearlab.features.movement.Movement
