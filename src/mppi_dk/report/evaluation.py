"""The report on a model's open-loop error."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from mppi_dk.report.figures import label, make_figure
from mppi_dk.report.page import Section, Table, write_page
from mppi_dk.training.score.evaluation import TITLES, Evaluation
from mppi_dk.training.score.scoring import measures

COLOURS = {"model": "C0", "as_commanded": "C1", "constant_velocity": "C7", "arx": "C2"}


def write_evaluation_report(
    path: Path,
    evaluation: Evaluation,
    title: str,
    warnings: Sequence[str],
    verdict: Sequence[str] = (),
) -> None:
    """`verdict` replaces the evaluation's own: the reasons, and then the conclusion."""
    *reasons, conclusion = verdict or [evaluation.verdict]
    about = (
        f"Each of {evaluation.windows} predictions starts from measured states, and then sees "
        "only the commands."
    )
    parts = about, _curves(evaluation), Table(*evaluation.table())
    sections = [Section("Behind the verdict", reasons)] if reasons else []
    sections.append(Section("Error against horizon", parts))
    if warnings:
        sections.append(Section("Warnings about the logs", warnings))
    write_page(path, title, conclusion, sections)


def _curves(evaluation: Evaluation) -> Figure:
    names = measures(evaluation.layout)
    figure, axes = make_figure((len(names) + 1) // 2, min(len(names), 2))
    times = evaluation.layout.dt * np.arange(1, evaluation.steps + 1)
    for name, each in zip(names, axes, strict=False):
        for predictor, errors in evaluation.errors.items():
            style = {"linewidth": 2.5} if predictor == "model" else {"linestyle": "--"}
            each.plot(times, errors[name], COLOURS[predictor], label=TITLES[predictor], **style)
        naive = evaluation.errors["constant_velocity"][name].max()
        each.set(xlabel="horizon (s)", ylabel=label(f"{name}, RMS error", evaluation.unit(name)))
        each.set_ylim(0, min(each.get_ylim()[1], 5 * naive + 1e-6))
    for spare in axes[len(names) :]:
        spare.remove()
    axes[0].legend(frameon=False)
    return figure
