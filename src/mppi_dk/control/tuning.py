"""Searching the controller's settings in closed loop on a learned model, with CMA-ES."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.control.rehearsal import LOST, Trip, for_rehearsal, plan_trips, rehearse
from mppi_dk.errors import TaskError, needs_extra
from mppi_dk.koopman import Model
from mppi_dk.mppi.defaults import completed
from mppi_dk.mppi.scales import rates
from mppi_dk.task import Task, with_overrides

FACTORS = {
    "horizon": 2,
    "noise": 4,
    "temperature": 4,
    "terminal": 20,
    "angles": 10,
    "rates": 10,
    "effort": 30,
    "input_rate": 30,
}
"""What is searched, and the most by which each is multiplied or divided."""
POPULATION = 8
TRIPS, UNSEEN_TRIPS = 6, 12
MISMATCHES = (1.0, 0), (0.85, 1), (1.15, 1)
"""The gain and the further delay of the stand-in, in turn, so that no setting relies on the model
being exact."""
ROUGHNESS = 5.0
"""A mean change of a tenth of the inputs' range in each step costs as much as half the time."""

Settings = dict[str, Any]


@dataclass(frozen=True)
class Score:
    """Means over some trips."""

    reached: int
    trips: int
    seconds: float
    """To come within tolerance for good. A miss counts as all the time that it had."""
    distance: float
    """The last error, in tolerances."""
    roughness: float
    """The commands' change in a step, as a share of their range."""

    @property
    def cost(self) -> float:
        """Each miss doubles it."""
        misses = (self.trips - self.reached) * math.log(2) + 0.2 * math.log1p(self.distance)
        return misses + math.log(self.seconds + 1e-3) + math.log1p(ROUGHNESS * self.roughness)


@dataclass(frozen=True)
class Tuned:
    settings: Settings
    """As keys of a task file: the best that were found if they are `better`, or else the old."""
    before: Score
    after: Score
    """Both on trips that the search never saw."""
    better: bool


def tune(
    task: Task,
    model: Model,
    generations: int = 12,
    seed: int = 0,
    jobs: int = -1,
    on_progress: Callable[[int, Score], None] | None = None,
) -> Tuned:
    """Candidates run on joblib's active back end, which may be a cluster's.

    `on_progress` gets the number of each generation, and the best score so far.
    """
    with needs_extra("tune"):
        from cmaes import CMA
        from joblib import Parallel, delayed

    model.check_fits(task)
    if not (task := completed(task, model)).costs.goal:
        raise TaskError(f"{task.name}: has no goal to tune for. Set `automatic: true`.")
    ready = for_rehearsal(task, model)
    trips = plan_trips(ready, model, TRIPS + UNSEEN_TRIPS, seed)
    origin = np.zeros(len(FACTORS))
    bounds = np.tile([-1.0, 1.0], (len(FACTORS), 1))
    search = CMA(origin, sigma=0.4, bounds=bounds, seed=seed, population_size=POPULATION)
    with Parallel(jobs) as parallel:

        def scores(points: Sequence[Array], on: Sequence[Trip]) -> list[Score]:
            tasks = (with_overrides(ready, settings_at(task, model, point)) for point in points)
            return list(parallel(delayed(score)(each, model, on, seed) for each in tasks))

        best = origin
        (least,) = scores([origin], trips[:TRIPS])
        for generation in range(1, generations + 1):
            points = [search.ask() for _ in range(POPULATION)]
            found = list(zip(points, scores(points, trips[:TRIPS]), strict=True))
            search.tell([(point, each.cost) for point, each in found])
            best, least = min([(best, least), *found], key=lambda pair: pair[1].cost)
            if on_progress:
                on_progress(generation, least)
        before, after = scores([origin, best], trips[TRIPS:])
    better = after.reached >= before.reached and after.cost < before.cost
    return Tuned(settings_at(task, model, best if better else origin), before, after, better)


def score(task: Task, model: Model, trips: Sequence[Trip], seed: int) -> Score:
    attempts = rehearse(task, model, model, trips, seed, mismatches=MISMATCHES)
    changes = np.concatenate(
        [np.diff(each.commands, axis=0, prepend=[task.rest]) for each in attempts]
    )
    return Score(
        reached=sum(each.reached for each in attempts),
        trips=len(attempts),
        seconds=float(np.mean([each.seconds for each in attempts])),
        distance=float(np.mean([min(each.distance, LOST) for each in attempts])),
        roughness=float(np.mean(np.abs(changes) / np.maximum(task.high - task.low, 1e-12))),
    )


def settings_at(task: Task, model: Model, point: Array) -> Settings:
    """A complete task's settings, each times its entry of `FACTORS` to the power of the point's."""
    by = {name: most**power for (name, most), power in zip(FACTORS.items(), point, strict=True)}
    mppi = task.mppi
    goal = task.costs.goal
    speeds = rates(task, model)
    factors = {
        name: by["rates"] if name in speeds else by["angles"] if angle else 1.0
        for name, angle in zip(task.state_names, task.angles, strict=True)
    }
    costs: Settings = {}
    if goal:
        costs["goal"] = {
            "weights": {n: _times(w, factors[n]) for n, w in goal.weights.items()},
            "terminal": {
                n: _times(w, factors[n] * by["terminal"]) for n, w in goal.terminal.items()
            },
        }
        if goal.sideways:
            costs["goal"]["sideways"] = _times(goal.sideways, by["terminal"])
    for key in "effort", "input_rate":
        if term := getattr(task.costs, key):
            costs[key] = {"weights": {n: _times(w, by[key]) for n, w in term.weights.items()}}
    # Each horizon is a kernel to compile, so only a few are tried.
    horizon = round(mppi.horizon * FACTORS["horizon"] ** (round(3 * point[0]) / 3))
    return {
        "mppi": {
            "horizon": min(max(horizon, mppi.smoothing.window if mppi.smoothing else 1), 2000),
            "noise_std": [_times(each, by["noise"]) for each in task.noise_std],
            "temperature": _times(mppi.temperature, by["temperature"]),
        },
        "costs": costs,
    }


def _times(value: float, factor: float) -> float:
    return float(f"{value * factor:.3g}")
