"""A temporal convolutional network. Only `layers`, `muon` and `training` import PyTorch."""
