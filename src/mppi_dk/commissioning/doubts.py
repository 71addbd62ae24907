"""The checks behind a verdict. Each gives its reasons for doubt, with their remedies."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.control.rehearsal import Attempt, novelties
from mppi_dk.koopman import Model
from mppi_dk.mppi.scales import tolerances
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Task
from mppi_dk.training import Learned, evaluate
from mppi_dk.training.data.windows import Windows, count_windows
from mppi_dk.training.score.evaluation import GOOD, POOR, TITLES

LEAST_LOG = 15
"""Horizons of log. With fewer, too little is held out to judge by."""
BASELINE_MARGIN = 1.25
"""A model may have this many times a baseline's error."""
FEEDBACK = 0.25
"""The share of the horizon in which an error builds up before feedback takes it out."""
MAX_NOVEL_SHARE = 0.1
"""The share of a run's steps that may be unlike anything in the logs."""
NOVELTY_THRESHOLD = 1.25
"""The novelty from which a step is so. Full commands on every input at once lie just past 1."""
SMALL = 0.075
"""A command within this share of its input's range from rest is small."""
MAX_GAIN_ERROR = 0.2
"""The share of an input's usual gain by which the model may overrate its small commands."""
BINS = 20
"""An input's range is cut into so many parts."""
SEEN = 0.5
"""A part is known after so many seconds."""

RECORD = "Record more, with every input varied by itself over its range"


class Doubt(NamedTuple):
    text: str
    grave: bool = False
    """Whether it makes the model poor. Any other makes it fair."""


def of_prediction(task: Task, learned: Learned, episodes: Sequence[Episode]) -> Iterator[Doubt]:
    """The held-out error of each state that a cost reads, over the control horizon."""
    model = learned.unrefitted or learned.model
    horizon = task.mppi.horizon
    logged = sum(map(len, episodes)) * task.dt
    needed = LEAST_LOG * horizon * task.dt
    context = max(model.history, model.arx.history if model.arx else 0)
    steps = max(min(horizon, max(map(len, learned.held_out)) - context + 1), 1)
    if logged < needed:
        yield Doubt(
            f"{logged:.0f} s of log are too few to judge by. Record at least {needed:.0f} s."
        )
    elif steps < 0.75 * horizon:
        yield Doubt(
            f"Only {steps * task.dt:.2g} s of a plan could be checked. Record unbroken runs of "
            f"{2 * horizon * task.dt:.2g} s or more, or shorten `mppi.horizon`."
        )
    found = evaluate(model, learned.held_out, steps)
    soon = min(math.ceil(FEEDBACK * horizon), steps)
    tolerance = tolerances(task)
    large = []
    beaten = []
    coarse = []
    grave = False
    for name, allowed in allowances(task).items():
        errors = {key: np.nan_to_num(each[name], nan=np.inf) for key, each in found.errors.items()}
        ours = errors.pop("model")
        motion = found.motion[name]
        if ours[-1] <= allowed or (not allowed and motion[-1] < 1.5 * motion[0]):  # Just noise.
            continue
        baseline = min(errors, key=lambda key: errors[key].mean())
        if (missed := ours.mean() / max(motion.mean(), 1e-12)) > GOOD:
            large.append(f"{min(missed, 9.99):.0%} of the motion in {name}")
            grave |= bool(missed > POOR and name in tolerance)
        elif ours.mean() > BASELINE_MARGIN * errors[baseline].mean():
            beaten.append(f'{name} ("{TITLES[baseline]}")')
        if name in tolerance and ours[soon - 1] > tolerance[name]:
            coarse.append(f"{name} by {ours[soon - 1]:.2g} (tolerance {tolerance[name]:g})")
    if large:
        yield Doubt(
            f"It misses {', '.join(large)}. Look for wrong units, signs or clocks with `mppi-dk "
            f"inspect`, and add any state that the motion depends on. {RECORD}.",
            grave,
        )
    if beaten:
        yield Doubt(
            f"A simpler predictor does better on {', '.join(beaten)}. Record more, or raise "
            "`training.iterations`."
        )
    if coarse:
        yield Doubt(
            f"After only {soon * task.dt:.2g} s it is off in {', '.join(coarse)}. Record more, "
            "away from what disturbs the robot, or widen `goal.tolerance`."
        )


def of_small_commands(task: Task, model: Model, episodes: Sequence[Episode]) -> Iterator[Doubt]:
    """Inputs whose small commands move the robot less than the model says, as in a dead band.

    Such an error is too small to show in an average, and twins share it, but parking rests on it.
    What the model misses is regressed on what it puts down to those commands.
    """
    steps = math.ceil(FEEDBACK * task.mppi.horizon)
    history = model.history
    if not count_windows(episodes, history, steps):
        return
    windows = Windows(episodes, history, steps)
    tolerance = task.state_vector(tolerances(task))
    states, inputs = windows.take(windows.spread(min(len(windows) // steps + 1, 2000)))
    scale = (tolerance > 0) / np.maximum(tolerance, 1e-12)
    faint = []

    def ends(commands: Array) -> Array:
        return model.forecast(states[:, :history], commands)[:, -1]

    def effect(index: int, within: float) -> tuple[Array, float]:
        """What the model puts down to an input's commands so near rest; and for each unit sent."""
        without = inputs.copy()
        coming = without[:, history - 1 :, index]
        rest = task.rest[index]
        coming[np.abs(coming - rest) < within] = rest
        moved = scale * task.difference(expected, ends(without))
        return moved, float(np.linalg.norm(moved) / np.linalg.norm((inputs - without).sum(axis=1)))

    with np.errstate(all="ignore"):
        expected = ends(inputs)
        missed = scale * task.difference(states[:, -1], expected)
        for index, small in enumerate(SMALL * (task.high - task.low)):
            (moved, gain) = effect(index, small)
            (_, usual) = effect(index, np.inf)
            sizes = np.sum(moved**2, axis=1)
            products = np.sum(moved * missed, axis=1)
            lacking = -products.sum() / sizes.sum()
            deviation = np.linalg.norm(products + lacking * sizes) / sizes.sum()
            if (lacking - 2 * deviation) * min(gain, usual) > MAX_GAIN_ERROR * usual:
                faint.append(f"{task.input_names[index]} within {small:.2g} of rest")
    if faint:
        yield Doubt(
            f"The robot answers {', '.join(faint)} less than the model says, so it may stop short. "
            "Record more small commands, and leave the model's form to training."
        )


def allowances(task: Task) -> dict[str, float]:
    """Each state that a cost reads, and the error in it that does not matter.

    That is its tolerance, or else the error that costs as much as another state's tolerance does.
    """
    costs = task.costs
    tolerance = tolerances(task)
    weights = {
        name: task.mppi.horizon * costs.goal.weights.get(name, 0) + costs.goal.terminal.get(name, 0)
        for name in task.state_names
        if costs.goal
    }
    cost = max(weights.get(name, 0) * size**2 for name, size in tolerance.items())
    read = [
        *(task.state_names if any(costs.custom.values()) else ()),
        *(costs.bounds.limits if costs.bounds else ()),
        *(costs.trajectory.weights if costs.trajectory else ()),
        *(("vx", "vy") if costs.forward else ()),
    ]
    weighed = {name: math.sqrt(cost / weight) for name, weight in weights.items() if weight}
    return weighed | dict.fromkeys(read, 0.0) | tolerance


def of_trips(
    task: Task, own: Sequence[Attempt], twins: Sequence[Attempt], noise: Array
) -> Iterator[Doubt]:
    """Goals that were missed on the model itself, or else on its twins.

    `noise` is the deviation of each measurement, (n,).
    """
    missed = [each for each in (*own, *twins) if not each.reached]
    if not missed:
        return
    off = np.median([each.distance for each in missed])
    figures = f"ending {off:.1f} tolerances away" if off < 100 else "running away"
    grave = bool(2 * len(missed) > len(own) + len(twins) and off > 2)
    levels = dict(zip(task.state_names, noise, strict=True))
    if noisy := [name for name, size in tolerances(task).items() if 3 * levels[name] > size]:
        yield Doubt(
            f"It missed goals, {figures}, and the noise on {', '.join(noisy)} is over a third of "
            "the tolerance. Widen `goal.tolerance`, or measure more exactly.",
            grave,
        )
    elif count := sum(not each.reached for each in own):
        yield Doubt(
            f"Even if the model is right, the controller misses {count} of {len(own)} goals, "
            f"{figures}. Check that each input's `rest` holds the robot still, record slow motion "
            "near the goal, and run `mppi-dk tune`.",
            grave,
        )
    else:
        yield Doubt(
            f"On models of half the logs it misses {len(missed)} of {len(twins)} goals, {figures}, "
            f"so the logs leave open how the robot moves. {RECORD}, and slow motion near the goal.",
            grave,
        )


def of_coverage(
    task: Task, model: Model, runs: Sequence[Attempt], episodes: Sequence[Episode]
) -> Iterator[Doubt]:
    """Commands and states that the controller uses, and that the logs never show.

    There the model and its twins may agree and all be wrong, as about a dead band.
    """
    logged = np.concatenate([each.inputs for each in episodes])
    commands = np.concatenate([each.commands for each in runs])
    gaps = []
    for item, rest, seen, used in zip(task.inputs, task.rest, logged.T, commands.T, strict=True):
        if not (width := item.limits[1] - item.limits[0]):
            continue
        # Standing still says nothing of the commands next to it.
        moving = (each[np.abs(each - rest) > 0.005 * width] for each in (seen, used))
        (known, edges), (wanted, _) = (np.histogram(each, BINS, item.limits) for each in moving)
        # A part between two that are known is no gap worth the name.
        thin = np.pad(known * task.dt < SEEN, 1, mode="edge")
        unknown = wanted * (thin[1:-1] & (thin[:-2] | thin[2:]))
        if unknown.sum() > MAX_NOVEL_SHARE * wanted.sum():
            most = unknown.argmax()
            gaps.append(f"{item.name} near {(edges[most] + edges[most + 1]) / 2:.2g}")
    if gaps:
        yield Doubt(
            f"The controller often sends {', '.join(gaps)}, which the logs hardly show. Record "
            "commands of every size, or narrow the limits to those that were recorded."
        )
        return
    states = np.concatenate([each.states for each in runs])
    outside = np.mean(novelties(model, states, commands) > NOVELTY_THRESHOLD)
    if outside > MAX_NOVEL_SHARE:
        yield Doubt(
            f"In {outside:.0%} of its steps the controller is in states, or mixes commands, that "
            f"the logs never show. {RECORD}, also near the goal."
        )
