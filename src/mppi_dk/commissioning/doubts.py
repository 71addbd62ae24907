"""The checks behind a verdict. Each gives its reasons for doubt, with their remedies."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.control.rehearsal import Attempt, Following, novelties
from mppi_dk.koopman import Model
from mppi_dk.mppi.scales import tolerances
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Task
from mppi_dk.training import Learned, evaluate
from mppi_dk.training.data.windows import Windows, count_windows
from mppi_dk.training.score.evaluation import GOOD

LEAST_LOG = 15
"""Horizons of log. With fewer, too little is held out to judge by."""
UNUSABLE = 0.7
"""A model that misses this share of a state's motion is poor, whatever it does on itself."""
TIED = 0.98
"""The correlation from which two inputs are as one."""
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


def of_amount(task: Task, episodes: Sequence[Episode]) -> Iterator[Doubt]:
    """Logs that are too short to judge by."""
    logged = sum(map(len, episodes)) * task.dt
    needed = LEAST_LOG * task.mppi.horizon * task.dt
    if logged < needed:
        yield Doubt(
            f"{logged:.0f} s of log are too few to judge by. Record at least {needed:.0f} s."
        )


def of_tied_inputs(task: Task, episodes: Sequence[Episode]) -> Iterator[Doubt]:
    """Inputs that always moved together, so that their effects cannot be told apart."""
    commands = np.concatenate([each.inputs for each in episodes])
    varied = np.flatnonzero(np.ptp(commands, axis=0))
    for first, second in combinations(varied, 2):
        if abs(np.corrcoef(commands[:, first], commands[:, second])[0, 1]) > TIED:
            names = task.input_names[first], task.input_names[second]
            yield Doubt(f"{' and '.join(names)} always move together in the logs. {RECORD}.")


def of_prediction(task: Task, learned: Learned) -> Iterator[Doubt]:
    """The held-out error of each state that has a tolerance, over the control horizon."""
    model = learned.unrefitted or learned.model
    context = max(model.history, model.arx.history if model.arx else 0)
    steps = max(min(task.mppi.horizon, max(map(len, learned.held_out)) - context + 1), 1)
    found = evaluate(model, learned.held_out, steps)
    shares = {}
    for name, allowed in tolerances(task).items():
        errors = np.nan_to_num(found.errors["model"][name], nan=np.inf)
        share = errors.mean() / max(found.motion[name].mean(), 1e-12)
        if errors[-1] > allowed and share > GOOD:
            shares[name] = min(share, 9.99)
    if shares:
        large = (f"{share:.0%} of the motion in {name}" for name, share in shares.items())
        yield Doubt(
            f"It misses {', '.join(large)}. Look for wrong units, signs or clocks with `mppi-dk "
            f"inspect`, and add any state that the motion depends on. {RECORD}.",
            max(shares.values()) > UNUSABLE,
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


def of_coverage(
    task: Task, model: Model, runs: Sequence[Attempt | Following], episodes: Sequence[Episode]
) -> Iterator[Doubt]:
    """Commands and states that the controller uses, and that the logs never show.

    There the model and its twins may agree and all be wrong, as about a dead band.
    """
    if not (runs := [each for each in runs if each.commands]):
        return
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
        amid = (edges[:-1] > seen.min()) & (edges[1:] < seen.max())  # Beyond, the limits guard.
        unknown = wanted * (amid & thin[1:-1] & (thin[:-2] | thin[2:]))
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
