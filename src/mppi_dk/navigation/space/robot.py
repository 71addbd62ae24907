"""What navigation knows of a drone or an arm: its shape, its agility and its model's error."""

from collections.abc import Hashable
from functools import partial
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.geometry.chain import Chain
from mppi_dk.geometry.rotations import Vector
from mppi_dk.geometry.shape import Shape
from mppi_dk.kernel.arithmetic import Table, Value, best, wrap
from mppi_dk.kernel.vectorised import Vectorised
from mppi_dk.koopman import Model
from mppi_dk.mppi.scales import reach
from mppi_dk.navigation.space.solids import GAP_COLUMNS, NUMBER, gap
from mppi_dk.plants import Plant
from mppi_dk.signals.velocity import rate_pairs
from mppi_dk.task import Task
from mppi_dk.task.costs import ObstacleCostSettings

FINEST = 0.005
"""The fewest metres between two places that are checked."""
STEEPEST = 0.5
"""The most that the margin gains for each metre of a stop."""


class Formulas(NamedTuple):
    gaps: Vectorised
    """From the coordinates and a time: each sphere's gap, and then its nearest solid's number."""
    arm: Vectorised | None
    """From an arm's coordinates: the axes and the origin of its tip, and then its `own_gap`."""


_formulas: dict[Hashable, Formulas] = {}
"""What this process has compiled, by the shape's structure."""


class SpatialRobot:
    """Distances between coordinates are in metres, by the shape's levers.

    Attributes:
        margin: The gap that it keeps at rest.
        slope: What that gains for each metre that the robot moves on its model's word.
        comfort: The metres beyond the margin that it prefers to keep, where there is room.
        spacing: The metres between the places that are checked along a way.
        acceleration: The m/s^2 that a course asks of it: what the samples' noise achieves.
        duration: The seconds of a plan.
    """

    def __init__(self, task: Task, model: Model | Plant, shape: Shape) -> None:
        self.task = task
        self.shape = shape
        self.margin = task.safety.margin
        self.slope = min(task.safety.deviations * _drift(task, model, shape), STEEPEST)
        self.comfort = (task.costs.obstacles or ObstacleCostSettings()).comfort
        self.spacing = max((self.margin + min(shape.radii.min(), self.margin * 2)) / 2, FINEST)
        self.duration = task.dt * task.mppi.horizon
        half = max(task.mppi.horizon // 2, 1)
        moved = reach(task, model, task.noise_std, half)[:, -1, shape.states].max(axis=0)
        self.acceleration = max(2 * float(np.median(moved * shape.levers)), FINEST)
        self.acceleration /= (half * task.dt) ** 2
        self._turns = np.asarray(task.angles)[shape.states] & np.isinf(shape.limits[0])
        key = shape.structure, shape.radii.tobytes()
        self.formulas = _formulas.get(key) or _formulas.setdefault(key, _compile(shape))

    def distance(self, offsets: Array) -> Array:
        """The metres, (...), of differences between coordinates, (..., d)."""
        return np.asarray(np.sqrt(np.square(offsets) @ np.square(self.shape.levers)))

    def own_gaps(self, places: Array) -> Array:
        """At coordinates, (k, d), a measure, (k,), that is negative where it touches itself."""
        arm = self.formulas.arm
        return arm(places)[-1] if arm else np.zeros(len(places))

    def within_limits(self, places: Array) -> Array:
        """The nearest coordinates, (..., d), that keep a margin from the joints' limits."""
        low, high = self.shape.limits
        inset = np.minimum(self.margin / self.shape.levers, (high - low) / 20)
        return np.asarray(places.clip(low + inset, high - inset))

    def beside(self, places: Array, others: Array) -> Array:
        """Coordinates, (..., d), with each joint that turns freely within pi of that of others."""
        if not self._turns.any():
            return places
        return np.where(self._turns, others + wrap(places - others), places)


def _compile(shape: Shape) -> Formulas:
    count = len(shape.states)

    def gaps(values: list[Value], solids: Table, rows: Value) -> list[Value]:
        def measure(centre: Vector, row: Table) -> list[Value]:
            return [gap(row, centre, values[count]), row[NUMBER]]

        found = [best(solids, rows, partial(measure, c)) for c in shape.centres(values[:count])]
        lengths, numbers = zip(*found, strict=True)
        return [*(each - r for each, r in zip(lengths, shape.radii, strict=True)), *numbers]

    def arm(values: list[Value], *_: Value) -> list[Value]:
        assert isinstance(shape, Chain)
        return [*(each for axis in shape.tip_frame(values) for each in axis), shape.own_gap(values)]

    jointed = isinstance(shape, Chain)
    return Formulas(
        Vectorised(gaps, count + 1, GAP_COLUMNS), Vectorised(arm, count) if jointed else None
    )


def _drift(task: Task, model: Model | Plant, shape: Shape) -> float:
    """The held-out error after a second, for each metre that the robot went in one."""
    if isinstance(model, Plant):
        return 0.0
    rates = dict([*rate_pairs(task), *task.body.rate_pairs])
    features = zip(model.description.encoding.features, model.feature_scale, strict=True)
    spreads = {feature.column: scale for feature, scale in features}
    errors = np.zeros(len(shape.states))
    speeds = np.zeros(len(shape.states))
    for index, state in enumerate(shape.states):
        curve = model.description.errors.get(task.state_names[state])
        if curve and rates.get(state) in spreads:
            steps = min(max(round(1 / task.dt), 1), len(curve))
            errors[index] = curve[steps - 1] / (steps * task.dt)
            speeds[index] = spreads[rates[state]]
    error, speed = np.linalg.norm(np.array([errors, speeds]) * shape.levers, axis=1)
    return float(error / speed) if speed else 0.0
