"""The cost terms that read the guidance, one a file."""

from mppi_dk.arrays import Array
from mppi_dk.mppi.costs import Term
from mppi_dk.navigation.costs.edges import Edges
from mppi_dk.navigation.costs.moving import Moving
from mppi_dk.navigation.costs.path import PathFollowing
from mppi_dk.navigation.costs.speed import SpeedLimit
from mppi_dk.navigation.costs.standing import Standing
from mppi_dk.navigation.costs.trajectory import Tracking
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.task import Task

OBSTACLE_TERMS = "obstacles", "grid"
"""Those that know a touch."""


def navigation_terms(task: Task, vehicle: Vehicle | None, store: Array) -> dict[str, Term]:
    """A robot that does not navigate has no `vehicle`. The `store` is that of the obstacles."""
    costs = task.costs
    terms: dict[str, Term] = {}
    if costs.trajectory:
        terms["trajectory"] = Tracking(task, costs.trajectory)
    if vehicle and costs.path:
        terms["path"] = PathFollowing(task, costs.path, vehicle)
        terms["edges"] = Edges(task, costs.path.distance, vehicle)
    if vehicle and costs.obstacles:
        avoiding = (
            Standing(task, costs.obstacles, vehicle, store, lambda obstacles: obstacles.still),
            Standing(task, costs.obstacles, vehicle, store, lambda obstacles: obstacles.cells),
        )
        terms |= zip(OBSTACLE_TERMS, avoiding, strict=True)
        terms["moving obstacles"] = Moving(task, costs.obstacles, vehicle)
    if vehicle:
        terms["speed limit"] = SpeedLimit(task, vehicle)
    return terms
