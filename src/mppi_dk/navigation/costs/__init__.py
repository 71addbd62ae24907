"""The cost terms that read the world model, one a file."""

from mppi_dk.mppi.costs import Term
from mppi_dk.navigation.costs.circles import Circles
from mppi_dk.navigation.costs.grid import DistanceField
from mppi_dk.navigation.costs.path import PathFollowing
from mppi_dk.navigation.costs.trajectory import Tracking
from mppi_dk.navigation.world import WorldModel
from mppi_dk.task import Task


def navigation_terms(task: Task, world: WorldModel) -> dict[str, Term]:
    costs = task.costs
    terms: dict[str, Term] = {}
    if costs.trajectory:
        terms["trajectory"] = Tracking(task, costs.trajectory, world)
    if task.planar and costs.path:
        terms["path"] = PathFollowing(task, costs.path, world)
    if task.planar and costs.obstacles:
        terms["obstacles"] = Circles(costs.obstacles, world.obstacles)
        terms["grid"] = DistanceField(costs.obstacles, world.obstacles)
    return terms
