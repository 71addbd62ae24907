"""The horizon, the noise and the weights that suit a model, for a task that leaves them open."""

import logging
import math
from functools import cache
from typing import Any

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.koopman import Model
from mppi_dk.koopman.coverage import logged_commands
from mppi_dk.mppi.arms import within_urdf
from mppi_dk.mppi.prices import change_prices
from mppi_dk.mppi.scales import (
    EXTRAPOLATION,
    TOLERANCE,
    agility,
    instability,
    journeys,
    rates,
    reach,
    straight_ahead,
    tolerances,
)
from mppi_dk.plants import Plant
from mppi_dk.task import Task, with_overrides

HORIZONS = 20, 100
"""The fewest and the most steps."""
MAX_TIME_CONSTANTS = 3.0
"""The most time constants of an unstable motion in a plan. Errors grow twenty-fold in as many."""
BEYOND_TRAINING = 2.5
"""A plan may look this many times as far ahead as its model was trained to. A drone's may look
farther: most of its motion is exact kinematics, and it must lean before it moves."""
REACTION = 1 / 3
"""The share of the horizon in which the noise's effect on a state sets that state's weight."""
TERMINAL = 10
"""The last step of a plan counts as so many more."""
DAMPING = 0.25
"""The weight of a rate, beside that of a position which the noise moves as far."""
LEAST_COAST = 0.15
"""A vehicle's speed costs at least as much as the distance that it covers in so many seconds."""
LEVER = 0.3
"""Without sideways motion, a yaw of its tolerance costs at least this share of what a distance of
its own does. With less, each plan would put off the last turn."""
TRACKING = 3
"""A vehicle is held this many times as firmly to a trajectory as to a goal."""
RACING_PROGRESS = 40.0
"""`costs.path.progress` for a robot on tyres, which must regain its speed after every bend."""
CRUISE = 0.6
"""The share of its speed on a path at which a car's steering is priced. Bends take the rest."""
TEMPERATURE = 0.2
ARM = {"horizon": 30, "samples": 128}
"""The most for an arm with a URDF. Its router finds the way, so a plan need only hold a stop."""

Defaults = dict[str, Any]


def completed(task: Task, model: Model | Plant) -> Task:
    """The task as a controller runs it.

    Its limits are near the commands that the model learned from, and it aims at no state that no
    input moves. If it is `automatic`, all that it leaves open is set. An arm keeps to its URDF.
    """
    if not isinstance(model, Model | Plant):
        return task
    model.check_fits(task)
    if isinstance(model, Model):
        task = _near_the_logs(task, model)
        if unmoved := task.goal.tolerance.keys() & model.description.exogenous:
            task = with_overrides(task, {"goal": {"tolerance": dict.fromkeys(unmoved)}})
    return within_urdf(_automatic(task, model) if task.leaves_open else task)


def _automatic(task: Task, model: Model | Plant) -> Task:
    defaults = (_for_a_vehicle if task.body.navigates else _for_any_robot)(task, model)
    if isinstance(model, Model) and (stops := model.description.end_stops):
        limits = {travel.position: travel.limits for travel in stops}
        defaults["costs"]["bounds"] = {"limits": limits}
        defaults["costs"]["goal"]["unwrapped"] = tuple(limits)
    own = task.model_dump(include={"mppi", "costs"}, exclude_unset=True)
    return with_overrides(with_overrides(task, defaults), own | {"automatic": False})


def _near_the_logs(task: Task, model: Model) -> Task:
    """With narrower limits, where the model could only guess what a command does."""
    rest = model.layout.rest
    inputs = [item.model_dump(exclude_unset=True) for item in task.inputs]
    low, high = (rest + EXTRAPOLATION * (edge - rest) for edge in logged_commands(model))
    low = np.clip(low.round(6), task.low, task.rest)
    high = np.clip(high.round(6), task.rest, task.high)
    narrowed = np.flatnonzero((low > task.low) | (high < task.high))
    for index in narrowed:
        inputs[index]["limits"] = float(low[index]), float(high[index])
        _say_once(
            f"{task.input_names[index]} is kept between {low[index]:.3g} and {high[index]:.3g}, "
            "near the commands that the model learned from. Record larger ones to use more."
        )
    return with_overrides(task, {"inputs": inputs}) if len(narrowed) else task


@cache
def _say_once(text: str) -> None:
    logging.getLogger(__name__).warning(text)


def _for_a_vehicle(task: Task, model: Model | Plant) -> Defaults:
    """A plan holds a turn and a stop. Without sideways motion, what counts is where it ends."""
    able = agility(task, model)
    turning = (math.pi / 2 if able.sideways else math.pi) / able.turn_rate
    horizon = _horizon(task, turning + able.settling)
    cornering = model.description.cornering if isinstance(model, Model) else None
    path = {"path": {"progress": RACING_PROGRESS}} if cornering and cornering.tyres else {}
    if able.sideways:
        goal: Defaults = {"weights": _pose(10, 10), "terminal": _pose(50, 50)}
    else:
        tolerance = tolerances(task)
        ratio = min(tolerance.get("x", TOLERANCE) / tolerance.get("yaw", math.pi), 2)
        lever = max(able.turning_radius**2 + able.pivot**2, LEVER * ratio**2, 0.05)
        goal = {"weights": _pose(10, 2 * lever), "terminal": _pose(1000, 1000 * lever)}
        goal["sideways"] = _rounded(1000 * able.turning_radius)
        goal["pivot"] = _rounded(able.pivot)
    # A speed costs about as much as the distance in which it is lost, so nothing overshoots.
    coast = max(able.settling**2 / 8, LEAST_COAST**2)
    for rate, of in ("vx", "x"), ("vy", "y"), ("wz", "yaw"):
        for weights in goal["weights"], goal["terminal"]:
            weights[rate] = _rounded(coast * weights[of])
    goal["lookahead"] = _rounded(max(2 * able.speed * horizon * task.dt, 4 * able.turning_radius))
    tracked = _pose(10 * TRACKING, (10 if able.sideways else 0.3) * TRACKING)
    cruise = None
    if able.turning_radius:  # Steering does nothing at rest, and ever more with speed.
        cruise = straight_ahead(task, model, CRUISE * min(task.path.speed / able.speed, 1))
    return {
        "mppi": {"horizon": horizon, "temperature": TEMPERATURE},
        "costs": {"goal": goal} | path | _tracking(task, model, tracked, horizon, cruise),
    }


def _for_any_robot(task: Task, model: Model | Plant) -> Defaults:
    """A plan holds a journey. A state is measured by what the noise does to it in a part of one."""
    tolerance = task.state_vector(tolerances(task))
    ways = journeys(task)
    noise = task.noise_std
    aimed = tolerance > 0
    longest = max(HORIZONS[1], _horizon(task, 0))
    each = reach(task, model, noise, longest)
    far = each.max(axis=0)
    steps = (far < np.minimum(ways, 0.8 * far[-1]))[:, aimed].sum(axis=0).max()
    if isinstance(model, Model) and model.description.errors and not task.body.flies:
        steps = min(steps, BEYOND_TRAINING * max(map(len, model.description.errors.values())))
    if task.urdf:
        steps = min(steps, ARM["horizon"])
    stable = MAX_TIME_CONSTANTS / max(instability(task, model), 1e-9)
    horizon = _horizon(task, min(steps * task.dt, stable))
    part = max(round(REACTION * horizon), 1) - 1
    if task.mppi.noise_std is None:
        noise = noise / np.maximum((each[:, part, aimed] / ways[aimed]).max(axis=1) / REACTION, 1)
        far = reach(task, model, noise, longest).max(axis=0)
    moving = {*rates(task, model), *task.body.goal_names}  # A drone in wind must be free to lean.
    weighed = [i for i, name in enumerate(task.state_names) if aimed[i] or name in moving]
    sizes = np.maximum(far[part], np.where(aimed, tolerance, 1e-3))
    every = np.where(aimed, 1.0, DAMPING) / sizes**2
    weights = {task.state_names[index]: every[index] for index in weighed}
    tracked = {task.state_names[index]: _rounded(every[index]) for index in np.flatnonzero(aimed)}
    cost: Defaults = {
        "weights": {name: _rounded(weight) for name, weight in weights.items()},
        "terminal": {name: _rounded(TERMINAL * weight) for name, weight in weights.items()},
    }
    if task.body.has_pose:
        cost["lookahead"] = _rounded(max(REACTION * far[horizon - 1, :2].max(), TOLERANCE))
    return {
        "mppi": {
            "horizon": horizon,
            "temperature": TEMPERATURE,
            "noise_std": [*map(_rounded, noise)],
            **({"samples": ARM["samples"]} if task.urdf else {}),
        },
        "costs": {"goal": cost} | _tracking(task, model, tracked, horizon),
    }


def _horizon(task: Task, seconds: float) -> int:
    mppi = task.mppi
    if "horizon" in mppi.model_fields_set:
        return mppi.horizon
    window = mppi.smoothing.window if mppi.smoothing else 0
    return max(round(min(seconds / task.dt, HORIZONS[1])), HORIZONS[0], window)


def _pose(position: float, yaw: float) -> dict[str, float]:
    return {"x": position, "y": position, "yaw": _rounded(yaw)}


def _tracking(
    task: Task,
    model: Model | Plant,
    weights: dict[str, float],
    steps: int,
    cruise: Array | None = None,
) -> Defaults:
    """A trajectory counts only positions, and no input costs for its size. Either would bias."""
    prices = change_prices(task, model, task.state_vector(weights), steps, cruise)
    return {
        "trajectory": {"weights": weights},
        "effort": {"weights": dict.fromkeys(task.input_names, 0.0)},
        "input_rate": {"weights": dict(zip(task.input_names, map(_rounded, prices), strict=True))},
    }


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
