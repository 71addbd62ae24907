"""The recipes that fit a model."""
