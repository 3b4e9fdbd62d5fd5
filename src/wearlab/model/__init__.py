"""The folder of a saved model, and its Python API."""
