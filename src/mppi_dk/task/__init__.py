"""What a robot and its job are: typed settings, and the layout of states and inputs."""

from mppi_dk.geometry.poses import POSE
from mppi_dk.task.bodies.planar import PLANAR, VELOCITY
from mppi_dk.task.layout import Input, Layout, State
from mppi_dk.task.loading import load_task, parse_overrides, shipped_tasks, with_overrides
from mppi_dk.task.task import Task

__all__ = [
    "PLANAR",
    "POSE",
    "VELOCITY",
    "Input",
    "Layout",
    "State",
    "Task",
    "load_task",
    "parse_overrides",
    "shipped_tasks",
    "with_overrides",
]
