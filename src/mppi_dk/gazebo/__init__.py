"""Rigid-body simulation in Gazebo Harmonic."""

from mppi_dk.gazebo.harmonic import Harmonic, start
from mppi_dk.gazebo.world import World, load_world

__all__ = ["Harmonic", "World", "load_world", "start"]
