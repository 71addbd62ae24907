"""Rigid-body simulation in Gazebo: Harmonic, or for the worlds that it can run, Classic."""

from mppi_dk.gazebo.classic import Classic
from mppi_dk.gazebo.harmonic import Harmonic
from mppi_dk.gazebo.starting import start
from mppi_dk.gazebo.world import World, load_world

__all__ = ["Classic", "Harmonic", "World", "load_world", "start"]
