"""Decision trees as plain arrays, which XGBoost's compiled predictor walks, whoever grew them."""
