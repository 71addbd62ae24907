"""The review of one run."""

from dataclasses import dataclass

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.commissioning.review.advice import what_to_record
from mppi_dk.commissioning.review.jobs import SAME_TIME, Job, Stop, find_jobs, find_stops
from mppi_dk.commissioning.review.prediction import Prediction, check_model, rms
from mppi_dk.commissioning.review.tracking import Tracking, errors_between, track
from mppi_dk.koopman import Model
from mppi_dk.logs.run import RunLog
from mppi_dk.mppi.defaults import completed
from mppi_dk.signals.repairs.clock import RESTART
from mppi_dk.task import Task

LONGEST_HORIZON = 1.0
"""The most seconds over which the model is checked. Less, if the controller plans less far."""


@dataclass(frozen=True)
class JobReview:
    job: Job
    tracking: Tracking
    time: float | None
    """The seconds that it took to arrive, if it did."""
    final_errors: dict[str, float]
    """From the goal, at the job's end."""
    errors_under_way: dict[str, Array]
    """From a path, a trajectory or a moving goal, at each state until the arrival."""
    roughness: dict[str, float]
    """Until the arrival."""
    stops: list[Stop]


@dataclass(frozen=True)
class Review:
    log: RunLog
    jobs: list[JobReview]
    stops: list[Stop] | None
    """None if the log has no status."""
    roughness: dict[str, float]
    """Each input's RMS change from one step to the next: in the jobs, or without any, all along."""
    prediction: Prediction | None
    advice: list[str]
    missing: list[str]
    """A sentence on each thing that could not be told."""

    @property
    def duration(self) -> float:
        """In seconds, without the gaps that stand for restarts."""
        steps = np.diff(self.log.states.times)
        return float(steps[steps < RESTART - 1].sum())


def review_run(log: RunLog, task: Task, model: Model | None = None) -> Review:
    end = float(log.states.times[-1])
    jobs = find_jobs(log.journal, task, end)
    stops = find_stops(log.journal.statuses, end) if log.journal.statuses else None
    reviews = [_review_job(job, log, stops or [], task) for job in jobs]
    spans = [_under_way(job) for job in jobs] or [(-np.inf, np.inf)]
    prediction = None
    if model:
        longest = max(round(LONGEST_HORIZON / task.dt), 1)
        steps = min(completed(task, model).mppi.horizon, longest)
        prediction = check_model(model, task, log.episodes, steps)
    return Review(
        log,
        reviews,
        stops,
        _roughness(log, spans, task),
        prediction,
        what_to_record(prediction, task) if prediction else [],
        _missing(log, jobs, model, prediction),
    )


def _under_way(job: Job) -> tuple[float, float]:
    arrival = job.arrival
    return job.start, job.end if arrival is None else arrival


def _review_job(job: Job, log: RunLog, stops: list[Stop], task: Task) -> JobReview:
    tracking = track(job, log.states, task)
    start, until = _under_way(job)
    goal = np.array([job.references[-1].goal])
    final = errors_between(tracking.states.values[-1:], goal, task)
    rows = tracking.states.times <= until + SAME_TIME
    followed = job.kind != "goal" and rows.any()
    last = job.statuses[-1].time if job.statuses else job.end
    return JobReview(
        job,
        tracking,
        None if job.arrival is None else until - start,
        {name: float(values[0]) for name, values in final.items()},
        {name: values[rows] for name, values in tracking.errors.items() if followed},
        _roughness(log, [(start, until)], task),
        [stop for stop in stops if start - SAME_TIME <= stop.start <= last + SAME_TIME],
    )


def _roughness(log: RunLog, spans: list[tuple[float, float]], task: Task) -> dict[str, float]:
    """Of the commands within spans of time. Empty if there are no two in a row."""
    changes = [np.zeros((0, len(task.inputs)))]
    for time, episode in log.episodes:
        middles = time + task.dt * (np.arange(len(episode)) + 0.5)
        for span in spans:
            changes.append(np.diff(episode.inputs[slice(*middles.searchsorted(span))], axis=0))
    columns = np.concatenate(changes).T
    return {
        name: rms(each) for name, each in zip(task.input_names, columns, strict=True) if len(each)
    }


def _missing(
    log: RunLog, jobs: list[Job], model: Model | None, prediction: Prediction | None
) -> list[str]:
    missing = []
    remedy = "To have them, record the run with `mppi-dk launch control record:=true`."
    if not (log.journal.references or log.journal.statuses):
        missing.append(
            "This log has no reference and no status, so its errors, times and stops are unknown. "
            + remedy
        )
    elif not log.journal.statuses:
        missing.append(f"This log has no status, so its arrivals and stops are unknown. {remedy}")
    elif not jobs:
        missing.append("This log has no goal, path or trajectory, so it has no errors and times.")
    if not model:
        missing.append("Give --model to see where the model was wrong, and what to record next.")
    elif not prediction:
        missing.append("No unbroken stretch of this log is long enough to check the model on.")
    return missing
