"""The page of `mppi-dk review`."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from mppi_dk.commissioning.review import tables
from mppi_dk.commissioning.review.review import Review
from mppi_dk.report import review_plots as plots
from mppi_dk.report.page import Section, Table, write_page
from mppi_dk.task import Task


def write_review_report(path: Path, reviews: Sequence[Review], task: Task) -> None:
    sections = []
    if len(reviews) > 1:
        parts = _shown([tables.side_by_side(reviews, task)])
        if task.body.has_pose:
            parts.append(plots.tracks(reviews))
        sections.append(Section("Side by side", parts))
    for review in reviews:
        sections += _sections(review, task)
    summary = " ".join(map(tables.headline, reviews))
    write_page(path, f"MPPI-DK review: {task.name}", summary, sections)


def _sections(review: Review, task: Task) -> list[Section]:
    name = review.log.path
    parts = _shown([*review.missing, *(f"Warning: {each}" for each in review.log.warnings)])
    if task.body.has_pose:
        parts.append(plots.track(review))
    parts += _shown(tables.jobs_and_stops(review, task))
    parts.append(plots.states(review, task))
    if review.jobs:
        parts.append(plots.errors(review, task))
    parts.append(plots.commands(review, task))
    sections = [Section(name, parts)]
    if prediction := review.prediction:
        parts = _shown(tables.model_errors(prediction, task))
        parts.append(plots.model_errors(review, prediction, task))
        sections.append(Section(f"{name}: where the model was wrong", parts))
        sections.append(Section(f"{name}: what to record next", review.advice))
    return sections


def _shown(parts: Iterable[tables.Part]) -> list[str | Table | Figure]:
    return [part if isinstance(part, str) else Table(*part) for part in parts]
