"""A model's errors, beside those of the baselines."""
