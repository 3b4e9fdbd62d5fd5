# @package _global_
# DeepConvLSTM on raw windows. It needs PyTorch.
defaults:
  - /features/raw@features
  - _self_

learner:
  deepconvlstm:
    _target_: wearlab.learn.deep.learner.WindowNetwork
    inputs: [raw]
    threads: 5
    module:
      _target_: wearlab.learn.deep.modules.DeepConvLSTM
    augmentation:
      _target_: wearlab.learn.deep.inputs.WindowAugmentation
      rotation_deg: 20.0
      scaling: 0.1
stack: null
