"""The plots of a review. The robot is blue, its reference a green band, and a stop red."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from mppi_dk.arrays import Array
from mppi_dk.commissioning.review.prediction import Prediction
from mppi_dk.commissioning.review.review import JobReview, Review
from mppi_dk.commissioning.review.summary import units_of
from mppi_dk.commissioning.review.tracking import judged
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.report.figures import label, make_figure
from mppi_dk.signals.journal import Sighting
from mppi_dk.task import Task

ROBOT = "C0"
REFERENCE = "C2"
STOP = "C3"
MISS = "C1"
OBSTACLE = "0.45"
BAND: dict[str, Any] = {"linewidth": 6, "alpha": 0.35, "zorder": 1, "label": "reference"}
"""Wide and pale, so that it shows beneath a robot that follows it closely."""
ROW = 1.6
"""The height of a plot against time, in inches."""


def track(review: Review) -> Figure:
    """One run from above."""
    figure, (axes,) = make_figure(height=5)
    run = review.log.states
    _draw_obstacles(axes, review.log.journal.sightings)
    axes.plot(*run.values[:, :2].T, color=ROBOT, label="robot")
    axes.plot(*run.values[0, :2], "o", color=ROBOT, label="start")
    for number, job in enumerate(review.jobs, 1):
        _draw_reference(axes, job, REFERENCE)
        end = job.job.references[-1].goal
        axes.annotate(str(number), (end[0], end[1]), (8, 8), textcoords="offset points")
    for stop in review.stops or []:
        place = [np.interp(stop.start, run.times, each) for each in run.values[:, :2].T]
        axes.plot(*place, "X", color=STOP, markersize=9, zorder=5, label="stop")
    for miss in review.prediction.worst if review.prediction else []:
        place = [miss.state["x"], miss.state["y"]]
        axes.plot(*place, "D", color=MISS, fillstyle="none", label="model's largest misses")
    _finish_plane(axes)
    return figure


def tracks(reviews: Sequence[Review]) -> Figure:
    """All runs from above."""
    figure, (axes,) = make_figure(height=5)
    _draw_obstacles(axes, [each for review in reviews for each in review.log.journal.sightings])
    for review in reviews:
        axes.plot(*review.log.states.values[:, :2].T, linewidth=2, label=label(review.log.path))
        for job in review.jobs:
            _draw_reference(axes, job, "black")
    _finish_plane(axes)
    return figure


def _draw_obstacles(axes: Axes, sightings: Sequence[Sighting]) -> None:
    """All that were ever seen, so one that moved leaves a trail."""
    circles = {circle for each in sightings for circle in each.circles}
    points = {point for each in sightings for point in each.points}
    if circles:
        discs = [Circle((x, y), radius) for x, y, radius in circles]
        axes.add_collection(PatchCollection(discs, color=OBSTACLE, alpha=0.5, zorder=0))
    if circles or points:
        x, y = np.reshape([*points], (-1, 2)).T
        axes.plot(x, y, "s", color=OBSTACLE, markersize=3, zorder=0, label="obstacles")


def _draw_reference(axes: Axes, review: JobReview, colour: str) -> None:
    """A path that was planned again is drawn as it was first, and as it was beside the robot."""
    references = review.job.references
    lines = [references[0].rows] if references[0].points else []
    if review.job.kind != "goal" and len(references) > 1:
        lines = [review.tracking.wanted]
        if references[-1].points and review.time is None:
            lines.append(references[-1].rows)
    for line in lines:
        axes.plot(*line[:, :2].T, color=colour, **BAND)
    axes.plot(*references[-1].goal[:2], "*", color=colour, markersize=14, zorder=4, label="goal")


def _finish_plane(axes: Axes) -> None:
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.1)
    _legend(axes)


def states(review: Review, task: Task) -> Figure:
    """The judged states against time, each beside its reference."""
    names = {*task.body.position_names, *judged(task)}
    columns = [index for index, name in enumerate(task.state_names) if name in names]
    figure, rows = _against_time(review, [task.state_names[index] for index in columns], task)
    run = review.log.states
    for axes, index in zip(rows, columns, strict=True):
        angle = task.angles[index]
        axes.plot(*_line(run.times, run.values[:, index], angle), color=ROBOT, label="robot")
        for job in review.jobs:
            wanted = _line(job.tracking.states.times, job.tracking.wanted[:, index], angle)
            axes.plot(*wanted, color=REFERENCE, **BAND)
    _legend(rows[0])
    return figure


def errors(review: Review, task: Task) -> Figure:
    names = [
        name for name in judged(task) if any(name in job.tracking.errors for job in review.jobs)
    ]
    figure, rows = _against_time(review, names, task, "error in\n")
    for axes, name in zip(rows, names, strict=True):
        for job in review.jobs:
            if name in job.tracking.errors:
                axes.plot(job.tracking.states.times, job.tracking.errors[name], color=ROBOT)
        axes.set_ylim(bottom=0)
    return figure


def commands(review: Review, task: Task) -> Figure:
    figure, rows = _against_time(review, task.input_names, task)
    for index, axes in enumerate(rows):
        times: list[Array] = []
        values: list[Array] = []
        for start, episode in review.log.episodes:
            inputs = episode.inputs[:, index]
            times += [start + task.dt * np.arange(len(episode) + 1), np.array([np.nan])]
            values += [inputs, np.array([inputs[-1], np.nan])]
        axes.step(np.concatenate(times), np.concatenate(values), where="post", color=ROBOT)
    return figure


def model_errors(review: Review, prediction: Prediction, task: Task) -> Figure:
    figure, rows = _against_time(review, list(prediction.errors), task, "model's error in\n")
    for axes, (name, values) in zip(rows, prediction.errors.items(), strict=True):
        axes.plot(prediction.times, values, ".", color=ROBOT, markersize=3)
        for miss in prediction.worst:
            axes.plot(miss.time, miss.errors[name], "D", color=MISS, fillstyle="none")
        axes.set_ylim(bottom=0)
    return figure


def _against_time(
    review: Review, names: Sequence[str], task: Task, prefix: str = ""
) -> tuple[Figure, list[Axes]]:
    """A plot for each name, with the stops shaded and a line where each job starts."""
    figure, rows = make_figure(len(names), height=ROW)
    units = units_of(task)
    for axes, name in zip(rows, names, strict=True):
        axes.set_ylabel(prefix + label(name, units[name]))
        axes.set_xlim(*review.log.states.times[[0, -1]])
        for job in review.jobs:
            axes.axvline(job.job.start, color="0.5", linestyle=":")
        for stop in review.stops or []:
            axes.axvspan(
                stop.start, stop.start + stop.duration, color=STOP, alpha=0.2, label="stop"
            )
    rows[-1].set_xlabel("time (s)")
    return figure, rows


def _line(times: Array, values: Array, angle: bool) -> tuple[Array, Array]:
    """An angle's line is broken where it wraps."""
    if not angle:
        return times, values
    values = wrap(values)
    leaps = np.flatnonzero(np.abs(np.diff(values)) > np.pi) + 1
    return np.insert(times, leaps, np.nan), np.insert(values, leaps, np.nan)


def _legend(axes: Axes) -> None:
    """Above the plot, with each label once."""
    handles, labels = axes.get_legend_handles_labels()
    named = dict(zip(labels, handles, strict=True))
    columns = max(min(90 // (max(map(len, named)) + 6), len(named)), 1)
    axes.legend(
        named.values(), named, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False
    )
