"""All that knows MLflow: logging runs, serving the UI, and loading a model through it."""
