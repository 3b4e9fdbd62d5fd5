"""A temporal convolutional network. Only `layers` and `training` import PyTorch."""
