"""The Go1: the paper's table on its centroidal model, and a sweep of the starting heading."""

from collections.abc import Sequence

import numpy as np

from mppi_dk.experiments.comparison import (
    ERRORS,
    STEP_TIME,
    Comparison,
    colour_of,
    count,
    spread,
    total_cost,
)
from mppi_dk.experiments.measures import measure, tracking_errors
from mppi_dk.experiments.runner import Outcome
from mppi_dk.experiments.trial import (
    DEFAULTS,
    PUBLISHED,
    Training,
    Trial,
    against_truth,
    methods,
    with_defaults,
)
from mppi_dk.report import Section, Table
from mppi_dk.report.figures import make_figure
from mppi_dk.task import load_task, with_overrides

TRAININGS = 3
JUDGED = PUBLISHED
"""The task `go1` has another plant, so its method is judged here on the centroidal one."""

POSES = (
    (-0.5, 0.4, 0.3),
    *((-1.0, -0.4, 0.0), (-1.0, 0.0, 0.3), (-1.0, 0.4, -0.3)),
    *((-0.5, -0.4, 0.3), (-0.5, 0.0, -0.3), (-0.5, 0.4, 0.0)),
    *((0.0, -0.4, -0.3), (0.0, 0.0, 0.0), (0.0, 0.4, 0.3)),
)
"""The start that the paper gives, and nine around it."""

HEADINGS = 0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0


def trials(seed: int, quick: bool) -> list[Trial]:
    task = load_task("go1-paper")
    still = (0.0, 0.0, 0.0)
    starts = tuple((*pose, *still) for pose in POSES)
    turned = tuple((*POSES[0][:2], heading, *still) for heading in HEADINGS)
    models = methods(task, seed, horizon=10)
    paired = with_overrides(task, {"mppi": {"antithetic": True}})
    around = with_overrides(task, {"simulator": {"collection": {"spread": {"yaw": np.pi}}}})
    swept = models if quick or seed else models | {"paper, all headings": Training(around, seed)}
    return [
        *against_truth(PUBLISHED, task, seed, models, starts),
        *against_truth("antithetic", paired, seed, {"paper": models["paper"]}, starts),
        *against_truth("sweep", task, seed, swept, turned),
        *with_defaults("go1", seed, starts),
    ]


def sections(outcomes: Sequence[Outcome]) -> list[Section]:
    published = Comparison(outcomes, PUBLISHED)
    paired = Comparison(outcomes, "antithetic")
    columns = STEP_TIME | ERRORS | {"Smoothness": spread(lambda run: measure(run).smoothness)}
    columns["Arrive"] = count(lambda run: run.reached)
    figure, (axes,) = make_figure()
    published.draw(axes, list(published.runs), tracking_errors)
    axes.set(ylabel="tracking error", yscale="log")
    about = f"On the centroidal model, from {len(POSES)} starts. MPPI-DK is the row named paper."
    pairs = (
        "The same with each draw of noise used twice, as our defaults do and the paper does not."
    )
    legged = "The same starts on the velocity-commanded Go1, with its lags and delays."
    return [
        Section("Go1: the published controller", [about, published.table(columns), figure]),
        Section("Go1: antithetic noise", [pairs, paired.table(columns)]),
        _sweep(Comparison(outcomes, "sweep")),
        Section(
            "Go1: the task's defaults", [legged, Comparison(outcomes, DEFAULTS).table(columns)]
        ),
    ]


def _sweep(sweep: Comparison) -> Section:
    figure, (costs, errors) = make_figure(1, 2)
    rows = []
    for index, (name, seeds) in enumerate(sweep.runs.items()):
        if trained := list(filter(None, seeds)):
            values = [[(total_cost(run), measure(run).final_error) for run in s] for s in trained]
            cost, error = np.mean(values, axis=0).T
            costs.plot(HEADINGS, cost, ".-", color=colour_of(name, index), label=name)
            errors.plot(HEADINGS, error, ".-", color=colour_of(name, index))
            rows.append([name, *(f"{each:,.0f}" for each in cost)])
    costs.set(xlabel="starting heading (rad)", ylabel="cost", yscale="log")
    errors.set(xlabel="starting heading (rad)", ylabel="final error", yscale="log")
    costs.legend(fontsize="small")
    about = (
        "The mean cost from the paper's starting position, by heading. Training runs start within "
        "0.5 rad of the goal's heading, but for the one training of the row that says otherwise."
    )
    table = Table(["Controller", *(f"{heading:g} rad" for heading in HEADINGS)], rows)
    return Section("Go1: the starting heading", [about, table, figure])
