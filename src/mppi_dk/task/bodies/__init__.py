"""The kinds of robot. General code asks a layout's `body`, and never which kind that is."""

from mppi_dk.task.bodies.base import Body
from mppi_dk.task.bodies.integration import Integration
from mppi_dk.task.bodies.jointed import Jointed
from mppi_dk.task.bodies.planar import Planar
from mppi_dk.task.bodies.rigid import Rigid

__all__ = ["Body", "Integration", "Jointed", "Planar", "Rigid"]
