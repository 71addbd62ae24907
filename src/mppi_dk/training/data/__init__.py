"""Gathering episodes, cutting them into windows, and what they show without a model."""
