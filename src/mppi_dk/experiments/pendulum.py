"""The pendulum: the paper's ablation, and other readings of its recipe."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mppi_dk.control.closed_loop import Run
from mppi_dk.experiments.comparison import STEP_TIME, Comparison, count, spread
from mppi_dk.experiments.measures import stage_costs
from mppi_dk.experiments.runner import Outcome
from mppi_dk.experiments.trial import (
    DEFAULTS,
    PUBLISHED,
    TRUE,
    Training,
    Trial,
    against_truth,
    methods,
    with_defaults,
)
from mppi_dk.report import Section
from mppi_dk.report.figures import make_figure
from mppi_dk.task import load_task, with_overrides

TRAININGS = 5
JUDGED = DEFAULTS

NETWORKS = (16, 4), (32, 4), (64, 4), (64, 6), (64, 8)
"""Hidden width and lift size r."""

DATA = {"random": False, "expert": True}

UPRIGHT, HELD = 0.3, 2.0
"""A run swings up if it stays within so many radians of upright for so many last seconds."""

READINGS: dict[str, dict[str, Any]] = {
    "pendulum-paper": {},
    "the wrap learned as a jump": {"states": [{"name": "angle"}, {"name": "rate"}]},
    "the angle as cosine and sine": {"model": {"features": "dynamic"}},
    "full batches": {"training": {"batch": 1_000_000}},
    "300 iterations": {"training": {"iterations": 300}},
    "12,000 iterations": {"training": {"iterations": 12_000}},
    "data from all rates": {
        "simulator": {"collection": {"episodes": 2000, "steps": 5, "spread": {"rate": 8}}}
    },
    "control cost in Σ, nu = 1000": {"costs": {"perturbation": {"nu": 1000}}},
    "control cost in R = 0.1, nu = 1000": {
        "costs": {"perturbation": {"form": "quadratic", "nu": 1000, "weights": {"torque": 0.1}}}
    },
    "terminal cost of 20 c(x)": {"costs": {"goal": {"terminal": {"angle": 20, "rate": 2}}}},
}
"""What the paper leaves open, each as one change to `pendulum-paper`."""


def trials(seed: int, quick: bool) -> list[Trial]:
    task = load_task("pendulum-paper")
    models = {}
    for data, expert in DATA.items():
        for width, size in NETWORKS:
            sized = with_overrides(task, {"model": {"hidden": width, "lift_dim": size}})
            models[_name(width, size, data)] = Training(sized, seed, expert)
    ours = methods(task, seed, horizon=20, discount=0.9, focus=10)
    models |= {f"{method}, random": ours[method] for method in ("linear", "bilinear")}
    found = against_truth(PUBLISHED, task, seed, models)
    if not quick:
        found += against_truth("readings", task, seed, {})
        for name, changes in READINGS.items():
            read = with_overrides(task, changes)
            found.append(Trial("readings", name, read, seed, Training(read, seed)))
    return found + with_defaults("pendulum", seed)


def sections(outcomes: Sequence[Outcome]) -> list[Section]:
    published = Comparison(outcomes, PUBLISHED)
    readings = Comparison(outcomes, "readings")
    columns = {
        "Swing up": count(swings_up),
        "Upright after (s)": spread(lambda run: upright_after(run) if swings_up(run) else np.nan),
    }
    panels = {}
    for data in DATA:
        panels[f"By width, {data} data"] = [_name(*net, data) for net in NETWORKS if net[1] == 4]
        panels[f"By lift size, {data} data"] = [
            _name(*net, data) for net in NETWORKS if net[0] == 64
        ]
    panels["Multi-step methods"] = ["linear, random", "bilinear, random"]
    figure, (*axes, spare) = make_figure(3, 2, height=2.6)
    spare.remove()
    for each, (title, names) in zip(axes, panels.items(), strict=True):
        published.draw(each, [TRUE, *names], stage_costs)
        each.set(title=title, ylabel="cost of a step", ylim=(0, 20))
    about = (
        "From hanging, with the published controller. A paper model is named by its hidden width "
        "and lift size. Expert data are the random runs plus as many swing-ups by an MPC. A run "
        f"swings up if it stays within {UPRIGHT} rad of upright for its last {HELD:g} s."
    )
    found = [Section("Pendulum: the ablation", [about, published.table(columns), figure])]
    if readings.runs:
        note = "Each row changes one thing in pendulum-paper. The baseline has no such change."
        found.append(Section("Pendulum: readings of the recipe", [note, readings.table(columns)]))
    table = Comparison(outcomes, DEFAULTS).table(columns | STEP_TIME)
    return [*found, Section("Pendulum: the task's defaults", [table])]


def upright_after(run: Run) -> float:
    """The time until which it was, now and then, not upright."""
    return float(run.times[np.abs(run.states[:, 0]) > UPRIGHT].max(initial=0))


def swings_up(run: Run) -> bool:
    return bool(upright_after(run) < run.times[-1] - HELD)


def _name(width: int, size: int, data: str) -> str:
    return f"paper ({width}, {size}), {data}"
