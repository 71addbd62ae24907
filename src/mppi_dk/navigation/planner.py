"""An optimiser with navigation's cost terms."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.jit import compile_natives
from mppi_dk.kernel.noise import Key
from mppi_dk.koopman import Model
from mppi_dk.mppi.optimiser import Optimiser
from mppi_dk.mppi.predictor import Predictor
from mppi_dk.mppi.samples import Samples
from mppi_dk.mppi.scales import reach
from mppi_dk.navigation.costs import OBSTACLE_TERMS, navigation_terms
from mppi_dk.navigation.costs.solids import Solids
from mppi_dk.navigation.evasion import Swerves
from mppi_dk.navigation.guidance import Guidance
from mppi_dk.navigation.space.robot import SpatialRobot
from mppi_dk.navigation.vehicle import STILL, Vehicle
from mppi_dk.plants import Plant
from mppi_dk.task import Task


class Planner(Optimiser):
    """Making one does all that is slow, on any thread.

    Args:
        store: That of the obstacles, which the kernel reads in place.
        old: The vehicle of the one that it replaces.

    Attributes:
        vehicle: None for a robot that does not navigate.
        spatial: None for a robot that has no shape in space.
    """

    def __init__(
        self, task: Task, model: Model | Plant, store: Array, old: Vehicle | None = None
    ) -> None:
        self.vehicle = None
        if task.body.navigates and isinstance(model, Model | Plant):
            model.check_fits(task)
            compile_natives()
            self.vehicle = Vehicle(task, model, old)
        terms = navigation_terms(task, self.vehicle, store)
        self.spatial = None
        if task.shape and isinstance(model, Model | Plant):
            model.check_fits(task)
            self.spatial = SpatialRobot(task, model, task.shape)
            if task.costs.obstacles:
                terms["obstacles"] = Solids(task, task.costs.obstacles, self.spatial)
        super().__init__(task, model, terms)
        self._swerves = Swerves(task, model) if self.vehicle else None
        self._narrowed = False
        self._noise_speeds = np.zeros(len(task.inputs))
        if self.vehicle:
            moved = reach(task, model, task.noise_std, task.mppi.horizon)
            self._noise_speeds = moved[:, -1, task.body.linear].max(axis=1)
        self._among_obstacles = task.mppi
        if task.mppi.temperature_rule == "std":  # Collisions would swamp the costs' deviation.
            self._among_obstacles = task.mppi.model_copy(update={"temperature_rule": "quantile"})

    def sample(self, plan: Array, start: Predictor, guidance: Guidance, key: Key) -> Samples:
        """`improve`, with the settings that suit the surroundings."""
        if self._narrowed or guidance.speed_limit < math.inf:
            self._narrow_to(guidance.speed_limit, start.estimate.state)
        if not guidance.guarded:
            return self.improve(plan, start, guidance, key, self.task.mppi)
        if guidance.nearby:
            planned = start.predict_locally(plan[None])[0] + start.origin
            guidance = guidance._replace(nearby=guidance.nearby._replace(planned=planned))
        samples = self.improve(plan, start, guidance, key, self._among_obstacles)
        if samples.failed or self._all_collide(samples):
            return samples._replace(feasible=False)
        if self._swerves and guidance.evading:
            return samples._replace(plan=self._swerves.best(samples.plan, self.backend))
        return samples

    def _narrow_to(self, limit: float, state: Array) -> None:
        """Under a low speed limit, nearly every sample of the usual size would break it."""
        speed = max(limit, math.hypot(*state[self.task.body.linear]))
        shares = 1 / np.maximum(self._noise_speeds / max(speed, STILL), 1.0)
        narrows = bool(shares.min() < 1)
        if narrows or self._narrowed:
            self.narrow(shares)
        self._narrowed = narrows

    def _all_collide(self, samples: Samples) -> bool:
        settings = self.task.costs.obstacles
        if not (self.vehicle and settings) or not samples.costs.min() > settings.collision / 2:
            return False
        by_term = dict(zip(self.problem.terms, self.backend.term_costs(), strict=True))
        return bool(np.min(sum(by_term[name] for name in OBSTACLE_TERMS)) >= settings.collision)
