"""The controller, which joins MPPI and navigation, and the logic that runs it on a robot."""

from mppi_dk.control.controller import Controller
from mppi_dk.control.status import Status

__all__ = ["Controller", "Status"]
