"""Reviews as plain data, for JSON."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.commissioning.review.prediction import Prediction, rms
from mppi_dk.commissioning.review.review import JobReview, Review
from mppi_dk.commissioning.review.tracking import judged
from mppi_dk.task import Task


def units_of(task: Task) -> dict[str, str]:
    """Of each state, input and kind of error."""
    states = {state.name: state.unit for state in task.states}
    inputs = {item.name: item.unit for item in task.inputs}
    poses = {"attitude": "rad"} if "attitude" in task.body.error_names else {}
    return states | inputs | poses | judged(task)


def as_json(reviews: list[Review], task: Task) -> dict[str, Any]:
    """What is unknown, or has diverged, is null."""
    runs = [_finite(_run(review)) for review in reviews]
    return {"task": task.name, "units": units_of(task), "runs": runs}


def _run(review: Review) -> dict[str, Any]:
    return {
        "log": review.log.path,
        "duration": review.duration,
        "jobs": [_job(each) for each in review.jobs],
        "stops": None if review.stops is None else [asdict(stop) for stop in review.stops],
        "roughness": review.roughness,
        "model": review.prediction and _prediction(review.prediction),
        "record_next": review.advice,
        "missing": review.missing,
        "warnings": review.log.warnings,
    }


def _job(review: JobReview) -> dict[str, Any]:
    job = review.job
    last = job.references[-1]
    return {
        "kind": job.kind,
        "goal": dict(zip(last.names, last.goal, strict=True)),
        "start": job.start,
        "duration": job.end - job.start,
        "arrived": review.time is not None if job.statuses else None,
        "time": review.time,
        "final_error": review.final_errors,
        "tracking_error": _sizes(review.errors_under_way),
        "roughness": review.roughness,
        "stops": [asdict(stop) for stop in review.stops],
    }


def _prediction(prediction: Prediction) -> dict[str, Any]:
    return {
        "horizon": prediction.horizon,
        "error": _sizes(prediction.errors),
        "missed": prediction.missed,
        "outside": prediction.outside,
        "worst": [asdict(miss) for miss in prediction.worst],
        "gaps": [asdict(gap) for gap in prediction.gaps],
    }


def _sizes(errors: dict[str, Array]) -> dict[str, dict[str, float]]:
    return {
        name: {"rms": rms(each), "max": float(np.nanmax(each))} for name, each in errors.items()
    }


def _finite(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list):
        return [_finite(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data
