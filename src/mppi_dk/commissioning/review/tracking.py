"""How far the robot was from what it pursued."""

from dataclasses import dataclass

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.commissioning.review.jobs import SAME_TIME, Job
from mppi_dk.signals.journal import Reference
from mppi_dk.signals.recording import Series
from mppi_dk.signals.velocity import rate_pairs
from mppi_dk.task import Task

POSITION = "position"


@dataclass(frozen=True)
class Tracking:
    """A job's k states, beside the reference."""

    states: Series
    wanted: Array
    """What each should have been, (k, n). NaN for what the reference leaves free."""
    errors: dict[str, Array]
    """The size of the difference, (k,), in those of the `judged` quantities that it sets."""


def judged(task: Task) -> dict[str, str]:
    """The quantities whose errors count, each with its unit.

    They are the pose that a goal can choose, and the states with a tolerance. A robot with neither
    is judged by all of its states but the rates.
    """
    body = task.body
    chosen = {*body.goal_names, *task.goal.tolerance}
    if not chosen:
        chosen = {*task.state_names} - {task.state_names[rate] for _, rate in rate_pairs(task)}
    units = {
        state.name: state.unit or body.units.get(state.name, "")
        for state in task.states
        if state.name in chosen - {*body.position_names}
    }
    return {POSITION: "m"} | units if body.has_pose else units


def errors_between(states: Array, wanted: Array, task: Task) -> dict[str, Array]:
    """The `judged` errors, (k,), of states, (k, n). Those that are never known are left out."""
    differences = np.abs(task.difference(states, wanted))
    errors = dict(zip(task.state_names, differences.T, strict=True))
    if task.body.has_pose:
        errors[POSITION] = np.linalg.norm(differences[:, task.body.position], axis=1)
    return {name: errors[name] for name in judged(task) if np.isfinite(errors[name]).any()}


def track(job: Job, states: Series, task: Task) -> Tracking:
    """Each of the run's states during the job is held against the reference of its moment."""
    first = np.searchsorted(states.times, job.start - SAME_TIME)
    stop = np.searchsorted(states.times, job.end + SAME_TIME)
    own = states[first : max(stop, first + 1)]
    later = [each.time - SAME_TIME for each in job.references[1:]]
    parts = np.split(np.arange(len(own)), np.searchsorted(own.times, later))
    wanted = np.full_like(own.values, np.nan)
    for reference, rows in zip(job.references, parts, strict=True):
        if len(rows):
            values = _wanted(reference, own[rows])
            wanted[rows, : values.shape[1]] = values
    return Tracking(own, wanted, errors_between(own.values, wanted, task))


def _wanted(reference: Reference, states: Series) -> Array:
    """The first states, (k, c), that the reference asks for."""
    if reference.kind == "goal":
        return np.tile(reference.goal, (len(states), 1))
    rows = reference.rows
    if reference.kind == "path":
        return _nearest(rows, states.values[:, : rows.shape[1]])
    elapsed = states.times - reference.time
    return np.column_stack([np.interp(elapsed, reference.times, column) for column in rows.T])


def _nearest(line: Array, positions: Array) -> Array:
    """The point of a polyline, (j, c), that is nearest to each position, (k, c)."""
    steps = np.diff(line, axis=0, append=line[-1:])
    squares = np.maximum(np.sum(steps**2, axis=1), 1e-18)
    nearest = []
    for position in positions:
        shares = np.clip(np.sum((position - line) * steps, axis=1) / squares, 0, 1)
        feet = line + shares[:, None] * steps
        nearest.append(feet[np.sum((feet - position) ** 2, axis=1).argmin()])
    return np.array(nearest)
