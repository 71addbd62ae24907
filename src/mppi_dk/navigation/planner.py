"""An optimiser with navigation's cost terms."""

from mppi_dk.kernel.jit import compile_natives
from mppi_dk.koopman import Model
from mppi_dk.mppi.optimiser import Optimiser
from mppi_dk.navigation.costs import navigation_terms
from mppi_dk.navigation.guidance import WorldModel
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.plants import Plant
from mppi_dk.task import Task


class Planner(Optimiser):
    """Making one does all that is slow, on any thread, and leaves the world as it is.

    Args:
        old: The vehicle of the one that it replaces.

    Attributes:
        vehicle: None for a robot that is not planar.
    """

    def __init__(
        self, task: Task, model: Model | Plant, world: WorldModel, old: Vehicle | None = None
    ) -> None:
        self.vehicle = None
        if task.planar and isinstance(model, Model | Plant):
            model.check_fits(task)
            compile_natives()
            self.vehicle = Vehicle(task, model, old)
        super().__init__(task, model, navigation_terms(task, world, self.vehicle))
