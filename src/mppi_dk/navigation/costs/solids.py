"""Keep the spheres of a drone or an arm clear of solids."""

import math
from functools import partial, reduce

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.geometry.rotations import Vector
from mppi_dk.kernel.arithmetic import Named, Table, Value, branch, least, minimum
from mppi_dk.mppi.costs.base import SquaredTerm, Step
from mppi_dk.navigation.guidance import Guidance
from mppi_dk.navigation.space.robot import SpatialRobot
from mppi_dk.navigation.space.solids import NOWHERE, gap
from mppi_dk.task import Task
from mppi_dk.task.costs import ObstacleCostSettings

CHECKS = 14
"""The most steps of a rollout that are checked."""
RANGE = 2.0
"""Samples see what the last plan passes within so many times the room that the robot wants."""
NEAREST = 4, 12
"""How many solids the samples see: at least for each part, and in all. The stop check sees all."""


class Solids(SquaredTerm):
    """The squared metres by which each rigid part is nearer to a solid than is wanted.

    Such a metre costs `weight` times as much as one from the goal or the trajectory, or more
    if those are far off. Each part sees the solids that it comes nearest to on the last plan.
    """

    occasional = True

    def __init__(self, task: Task, settings: ObstacleCostSettings, robot: SpatialRobot) -> None:
        shape = self._shape = robot.shape
        horizon = task.mppi.horizon
        stride = math.ceil(horizon / CHECKS)
        self._steps = np.arange(horizon)[::-stride]
        self._times = task.dt * (self._steps + 1)
        terms = filter(None, [task.costs.goal, task.costs.trajectory])
        weights = [task.state_vector(term.weights)[shape.states] for term in terms]
        stiffness = np.median(np.max([*weights, 0 * shape.levers], axis=0) / shape.levers**2)
        self._roots = np.zeros(horizon)
        self._roots[self._steps] = math.sqrt(stride * (stiffness or 1.0))
        self._range = RANGE * (robot.margin + robot.comfort + robot.spacing)
        self._weight = settings.weight
        self._seen = max(NEAREST[0], NEAREST[1] // len(shape.parts))
        self._parts = np.repeat(np.arange(len(shape.parts)), [*map(len, shape.parts)])[:, None]
        self.structure = shape.structure

    def tables(self) -> dict[str, ArrayLike]:
        parts = len(self._shape.parts)
        return {
            "roots": self._roots,
            "wanted": self._shape.radii,
            "shift": np.zeros(len(self._shape.states)),
            "age": np.zeros(1),
            "counts": np.zeros(parts),
            "solids": np.tile(NOWHERE, (parts, self._seen, 1)),
        }

    def applies(self, guidance: Guidance) -> bool:
        return guidance.nearby is not None

    def update(self, p: Named, guidance: Guidance, state: Array, origin: Array) -> None:
        assert guidance.nearby
        distances, wanted, planned = guidance.nearby
        assert planned is not None
        gaps, rows = distances.nearest(planned[self._steps][:, self._shape.states], self._times)
        nearest = np.full(
            (len(p.counts), max(len(distances.table), self._seen)), np.inf, np.float32
        )
        np.minimum.at(
            nearest.ravel(), (self._parts * nearest.shape[1] + rows).ravel(), gaps.ravel()
        )
        chosen = nearest.argpartition(range(self._seen), axis=1)[:, : self._seen]
        met = nearest[np.arange(len(chosen))[:, None], chosen] < self._range
        p.counts[:] = met.sum(axis=1)
        p.solids[:] = distances.table[np.where(met, chosen, -1)]
        p.shift[:] = origin[self._shape.states] - distances.shift
        p.age[0] = distances.age
        robot = distances.robot
        states = self._shape.states
        target = robot.beside(guidance.target[states], state[states])
        pull = 4 * float(robot.distance(target - state[states])) / robot.spacing
        p.roots[:] = math.sqrt(max(self._weight, pull)) * self._roots * met.any()
        p.wanted[:] = self._shape.radii + wanted

    def residuals(self, step: Step, p: Named) -> list[Value]:
        shape = self._shape
        root = p.roots[step.index]
        time = step.time + p.age[0]

        def slack(part: range, centres: list[Vector], solid: Table) -> Value:
            each = (gap(solid, centres[index], time) - p.wanted[index] for index in part)
            return reduce(minimum, each)

        def checked() -> list[Value]:
            state = list(step.local)
            centres = shape.centres(
                [state[i] + by for i, by in zip(shape.states, p.shift, strict=True)]
            )
            slacks = (
                least(solids, count, partial(slack, part, centres))
                for part, solids, count in zip(shape.parts, p.solids, p.counts, strict=True)
            )
            return [root * minimum(each, 0.0) for each in slacks]

        return branch(root, checked, lambda: [0.0] * len(shape.parts))
