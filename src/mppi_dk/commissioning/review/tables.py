"""Reviews as sentences and tables, for the terminal and the page alike."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.commissioning.review.prediction import Prediction, rms
from mppi_dk.commissioning.review.review import JobReview, Review
from mppi_dk.commissioning.review.summary import units_of
from mppi_dk.task import Task

UNKNOWN = "-"
JOBS_ABREAST = 4
"""The most jobs in one table."""


class Columns(NamedTuple):
    """A table."""

    header: list[str]
    rows: list[list[str]]


Part = str | Columns


def headline(review: Review) -> str:
    parts = [f"{review.duration:.1f} s"]
    if review.jobs and review.stops is not None:
        parts.append(f"arrived in {_arrivals(review)} job{'s' * (len(review.jobs) > 1)}")
    if review.stops is not None:
        parts.append(f"{len(review.stops) or 'no'} stop{'s' * (len(review.stops) != 1)}")
    return f"{review.log.path}: {', '.join(parts)}."


def jobs_and_stops(review: Review, task: Task) -> list[Part]:
    units = units_of(task)
    jobs = [
        (f"{number}: {each.job.kind}", _job(each, units))
        for number, each in enumerate(review.jobs, 1)
    ]
    parts: list[Part] = [
        _abreast("job", jobs[first : first + JOBS_ABREAST])
        for first in range(0, len(jobs), JOBS_ABREAST)
    ]
    if not jobs:
        parts.append(_abreast("", [("whole log", _cells("roughness", review.roughness, units))]))
    if review.stops:
        numbers = {stop: n for n, each in enumerate(review.jobs, 1) for stop in each.stops}
        rows = [
            [
                f"{stop.start:.1f}",
                f"{stop.duration:.2f}",
                str(numbers.get(stop, UNKNOWN)),
                stop.status,
                stop.cause,
            ]
            for stop in review.stops
        ]
        parts.append(Columns(["stop at (s)", "for (s)", "job", "status", "cause"], rows))
    return parts


def model_errors(prediction: Prediction, task: Task) -> list[Part]:
    units = units_of(task)
    sizes = [f"{_titled(name, units)} {rms(each):.3f}" for name, each in prediction.errors.items()]
    sentence = (
        f"Over {prediction.horizon:g} s the model misses {prediction.missed:.0%} of the motion. "
        f"Its RMS errors are {', '.join(sizes)}. The robot was outside the training data for "
        f"{prediction.outside:.0%} of the time."
    )
    misses = []
    for miss in prediction.worst:
        place = {name: miss.state[name] for name in task.body.position_names}
        cells = _cells("error", miss.errors, units)
        cells |= _cells("from", place, units)
        cells |= _cells("mean command", miss.command, units)
        cells["training data"] = "outside" if miss.outside else "within"
        misses.append((f"at {miss.time:.1f} s", cells))
    return [sentence, _abreast("largest misses", misses)]


def side_by_side(reviews: Sequence[Review], task: Task) -> Columns:
    units = units_of(task)
    return _abreast("", [(review.log.path, _run(review, units)) for review in reviews])


def _job(review: JobReview, units: Mapping[str, str]) -> dict[str, str]:
    job = review.job
    cells = {"start (s)": f"{job.start:.1f}", "lasted (s)": f"{job.end - job.start:.1f}"}
    if job.statuses:
        cells["arrived after (s)"] = "never" if review.time is None else f"{review.time:.2f}"
        cells["stops"] = str(len(review.stops))
    cells |= _cells("final error", review.final_errors, units)
    cells |= _tracking_cells(review.errors_under_way, units)
    return cells | _cells("roughness", review.roughness, units)


def _run(review: Review, units: Mapping[str, str]) -> dict[str, str]:
    cells = {"duration (s)": f"{review.duration:.1f}"}
    if review.stops is not None:
        cells["arrived"] = _arrivals(review)
        if times := [each.time for each in review.jobs if each.time is not None]:
            cells["mean time to arrive (s)"] = f"{np.mean(times):.2f}"
        cells["stops"] = str(len(review.stops))
        cells["stopped for (s)"] = f"{sum(stop.duration for stop in review.stops):.2f}"
    finals = _pooled(each.final_errors for each in review.jobs)
    cells |= _cells("worst final error", {name: each.max() for name, each in finals.items()}, units)
    cells |= _tracking_cells(_pooled(each.errors_under_way for each in review.jobs), units)
    cells |= _cells("roughness", review.roughness, units)
    if prediction := review.prediction:
        errors = {name: rms(each) for name, each in prediction.errors.items()}
        cells |= _cells("model's RMS error", errors, units)
        cells["outside the training data"] = f"{prediction.outside:.0%}"
    return cells


def _arrivals(review: Review) -> str:
    return f"{sum(each.time is not None for each in review.jobs)} of {len(review.jobs)}"


def _pooled(jobs: Iterable[Mapping[str, float | Array]]) -> dict[str, Array]:
    pooled = defaultdict(list)
    for errors in jobs:
        for name, values in errors.items():
            pooled[name].append(values)
    return {name: np.hstack(values) for name, values in pooled.items()}


def _tracking_cells(errors: Mapping[str, Array], units: Mapping[str, str]) -> dict[str, str]:
    usual = {name: rms(each) for name, each in errors.items()}
    largest = {name: float(np.nanmax(each)) for name, each in errors.items()}
    return _cells("RMS error", usual, units) | _cells("largest error", largest, units)


def _cells(what: str, values: Mapping[str, float], units: Mapping[str, str]) -> dict[str, str]:
    return {f"{what}: {_titled(name, units)}": _number(value) for name, value in values.items()}


def _number(value: float) -> str:
    """Adding zero takes the sign from a negative one."""
    return f"{round(value, 3) + 0.0:.3f}"


def _titled(name: str, units: Mapping[str, str]) -> str:
    return f"{name} ({units[name]})" if units.get(name) else name


def _abreast(corner: str, columns: Sequence[tuple[str, dict[str, str]]]) -> Columns:
    """A column for each title and its cells, and a row for each name that any of them has."""
    fullest_first = sorted((cells for _, cells in columns), key=len, reverse=True)
    names = dict.fromkeys(name for cells in fullest_first for name in cells)
    rows = [[name, *(cells.get(name, UNKNOWN) for _, cells in columns)] for name in names]
    return Columns([corner, *(title for title, _ in columns)], rows)
