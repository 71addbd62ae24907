"""Runs a formula on NumPy arrays, torch tensors or SIMD lanes. It knows nothing of robots."""

BLOCK = 16
"""Samples that compiled code holds side by side; with more, values spill from the registers."""
