"""From the names of experiments to their report."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from mppi_dk.errors import Error, InputError, unknown
from mppi_dk.experiments import boat, go1, pendulum
from mppi_dk.experiments.comparison import Comparison, percent
from mppi_dk.experiments.export import write_results
from mppi_dk.experiments.runner import Outcome, Progress, run_trials, silent
from mppi_dk.experiments.trial import DEFAULTS
from mppi_dk.report import Section, Table, write_page
from mppi_dk.task import load_task

EXPERIMENTS = {"pendulum": pendulum, "boat": boat, "go1": go1}
"""Each has `TRAININGS`, `trials(seed, quick)`, `sections(outcomes)`, and the group `JUDGED`."""

BAR = 0.05
"""The share by which a default method may cost more than MPPI on the true dynamics."""

DEFINITIONS = (
    "Cost is the running cost summed over a run. Against true compares its mean with that of MPPI "
    "on the true dynamics, under the same settings and noise. The tracking error is the length of "
    "(dx, dy, dyaw) to the goal, with a radian as a metre; mean and final error are its mean over "
    "a run and its last value. Smoothness is the mean of |u(t + 1) - u(t)|². Step time is the "
    "median CPU time of a control step. Figures are averaged over the starts, and then given as "
    "mean ± standard deviation between the seeds. Each seed has its own data, training and noise."
)


class Verdict(NamedTuple):
    """How a task's default method did against the true dynamics."""

    experiment: str
    method: str
    excess: float

    @property
    def holds(self) -> bool:
        return self.excess <= BAR

    def __str__(self) -> str:
        return (
            f"{self.experiment}: {self.method} costs {percent(self.excess)} against MPPI on the "
            f"true dynamics, which is {'' if self.holds else 'not '}within {BAR:.0%}."
        )


def reproduce(
    names: Sequence[str],
    out: str | os.PathLike[str],
    quick: bool = False,
    jobs: int = -1,
    progress: Progress = silent,
) -> list[Verdict]:
    """Run the named experiments, or with none all, and write `report.html` and CSV files to `out`.

    Work goes to joblib's active back end. What the same source has left in `out` is not redone.
    """
    for name in names:
        if name not in EXPERIMENTS:
            raise InputError(unknown("experiment", name, EXPERIMENTS))
    folder = Path(out)
    try:
        (folder / "models").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Error(
            f"{out}: cannot hold the results ({error.strerror}). Choose a folder."
        ) from None

    planned = [
        (name, trial)
        for name, experiment in EXPERIMENTS.items()
        if name in names or not names
        for seed in range(1 if quick else experiment.TRAININGS)
        for trial in experiment.trials(seed, quick)
    ]
    planned.sort(key=lambda pair: pair[1].group == DEFAULTS)
    outcomes: dict[str, list[Outcome]] = {}
    done = run_trials([trial for _, trial in planned], folder, jobs, progress)
    for (name, _), outcome in zip(planned, done, strict=True):
        outcomes.setdefault(name, []).append(outcome)

    for name, results in outcomes.items():
        write_results(folder, name, results)
    verdicts = [_judge(name, results) for name, results in outcomes.items()]
    _write_report(folder / "report.html", outcomes, verdicts, quick)
    return verdicts


def _judge(name: str, outcomes: Sequence[Outcome]) -> Verdict:
    method = load_task(name).model.method
    return Verdict(name, method, Comparison(outcomes, EXPERIMENTS[name].JUDGED).excess(method))


def _write_report(
    path: Path, outcomes: Mapping[str, list[Outcome]], verdicts: Sequence[Verdict], quick: bool
) -> None:
    sections = [Section("The default methods", list(map(str, verdicts)))]
    failed = [
        (name, trial.group, trial.name, trial.seed)
        for name, results in outcomes.items()
        for trial, runs in results
        if not runs
    ]
    if failed:
        table = Table(["Experiment", "Group", "Controller", "Seed"], failed)
        sections.append(Section("Failed trainings", ["Means leave these out.", table]))
    sections.append(Section("Measures", [DEFINITIONS]))
    for name, results in outcomes.items():
        sections += EXPERIMENTS[name].sections(results)
    summary = (
        "The experiments of Hao, Fang, Lu and Mou, Accelerating Sampling-Based Control via Learned "
        "Linear Koopman Dynamics, in simulation."
    )
    caveat = " This is a quick run: one training of each model is too few to judge a method by."
    write_page(path, "MPPI-DK: the paper's experiments", summary + caveat * quick, sections)
