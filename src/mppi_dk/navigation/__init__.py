"""Paths, obstacles, the way around them, and the check that the robot can still stop."""
