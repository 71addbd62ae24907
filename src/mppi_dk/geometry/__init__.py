"""Rotations, transforms, polygons and the tree of frames, each written once."""
