"""Deep learning on raw windows, with any PyTorch module."""
