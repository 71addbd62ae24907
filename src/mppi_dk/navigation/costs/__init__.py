"""The cost terms that read the world model, one a file."""

from mppi_dk.mppi.costs import Term
from mppi_dk.navigation.costs.moving import Moving
from mppi_dk.navigation.costs.path import PathFollowing
from mppi_dk.navigation.costs.speed import SpeedLimit
from mppi_dk.navigation.costs.standing import Standing
from mppi_dk.navigation.costs.trajectory import Tracking
from mppi_dk.navigation.guidance import WorldModel
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.task import Task

OBSTACLE_TERMS = "obstacles", "grid", "moving obstacles"


def navigation_terms(task: Task, world: WorldModel, vehicle: Vehicle | None) -> dict[str, Term]:
    """A robot that is not planar has no `vehicle`."""
    costs = task.costs
    terms: dict[str, Term] = {}
    if costs.trajectory:
        terms["trajectory"] = Tracking(task, costs.trajectory, world)
    if vehicle and costs.path:
        terms["path"] = PathFollowing(task, costs.path, world, vehicle)
    if vehicle and costs.obstacles:
        given, obstacles = (task, costs.obstacles, world, vehicle), world.obstacles
        avoiding = (
            Standing(*given, obstacles.still),
            Standing(*given, obstacles.cells),
            Moving(*given),
        )
        terms |= zip(OBSTACLE_TERMS, avoiding, strict=True)
    if vehicle:
        terms["speed limit"] = SpeedLimit(task, world, vehicle)
    return terms
