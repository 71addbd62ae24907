"""Learn a robot's dynamics as a deep Koopman model, and control it with MPPI."""

from mppi_dk.control import Controller, Status
from mppi_dk.errors import Error
from mppi_dk.koopman import Model, load_model, save_model
from mppi_dk.navigation.world.tracking import obstacle_velocities
from mppi_dk.task import Task, load_task

__version__ = "0.2.0"
__all__ = [
    "Controller",
    "Error",
    "Model",
    "Status",
    "Task",
    "load_model",
    "load_task",
    "obstacle_velocities",
    "save_model",
]
