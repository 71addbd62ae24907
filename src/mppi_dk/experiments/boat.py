"""The boat: MPPI-DK beside MPPI on the true dynamics and MPC-DK."""

from collections.abc import Sequence

from mppi_dk import Status
from mppi_dk.experiments.comparison import ERRORS, STEP_TIME, Comparison, Runs, colour_of
from mppi_dk.experiments.measures import tracking_errors
from mppi_dk.experiments.runner import Outcome
from mppi_dk.experiments.trial import (
    DEFAULTS,
    PUBLISHED,
    Trial,
    against_truth,
    methods,
    with_defaults,
)
from mppi_dk.plants import simulator_of
from mppi_dk.report import Section
from mppi_dk.report.figures import make_figure
from mppi_dk.task import load_task, with_overrides

TRAININGS = 4
JUDGED = DEFAULTS

REPEATS = 5
"""Runs of each MPPI controller. Its noise alone moves the cost of one by several per cent."""


def trials(seed: int, quick: bool) -> list[Trial]:
    task = load_task("boat-paper")
    models = methods(task, seed)
    arrays = with_overrides(task, {"mppi": {"backend": "numpy"}})
    starts = (tuple(task.state_vector(simulator_of(task).start).tolist()),) * REPEATS
    return [
        *against_truth(PUBLISHED, task, seed, models, starts),
        Trial(PUBLISHED, "MPC-DK", task, seed, models["paper"], solver="ipopt"),
        *against_truth("numpy", arrays, seed, {"paper": models["paper"]}),
        *with_defaults("boat", seed, starts),
    ]


def sections(outcomes: Sequence[Outcome]) -> list[Section]:
    about = (
        "MPPI-DK is the row named paper. MPC-DK solves for the same model, cost and horizon with "
        "IPOPT. A step fails if IPOPT does not converge, or if no sample has a finite cost. The "
        "paths are each controller's first."
    )
    arrays = "The same controllers on the float64 NumPy back end, in place of the SIMD kernel."
    return [
        _section("Boat: the published controller", Comparison(outcomes, PUBLISHED), about),
        Section("Boat: in array code", [arrays, Comparison(outcomes, "numpy").table(STEP_TIME)]),
        _section("Boat: the task's defaults", Comparison(outcomes, DEFAULTS)),
    ]


def _section(title: str, comparison: Comparison, *notes: str) -> Section:
    figure, (errors, plane) = make_figure(1, 2, height=3.4)
    comparison.draw(errors, list(comparison.runs), tracking_errors)
    errors.set(ylabel="tracking error", yscale="log")
    for index, (name, seeds) in enumerate(comparison.runs.items()):
        for run in seeds[0][:1]:
            plane.plot(*run.states[:, :2].T, color=colour_of(name, index))
            plane.plot(*run.goal[:2], "k*")
    plane.set(xlabel="x (m)", ylabel="y (m)")
    plane.set_aspect("equal", adjustable="datalim")
    table = comparison.table(ERRORS | STEP_TIME | {"Failed steps": _failures})
    return Section(title, [*notes, table, figure])


def _failures(runs: Runs) -> str:
    statuses = [status for each in runs for run in each for status in run.statuses]
    return f"{statuses.count(Status.FAULT)} of {len(statuses):,}"
