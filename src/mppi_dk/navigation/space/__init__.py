"""Drones and arms: a body is a few spheres, and the world gives a distance to them at a time."""
