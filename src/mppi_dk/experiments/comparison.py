"""Tables and curves that set the controllers of one group side by side."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from mppi_dk.arrays import Array
from mppi_dk.control.closed_loop import Run
from mppi_dk.experiments.measures import measure, stage_costs
from mppi_dk.experiments.runner import Outcome
from mppi_dk.experiments.trial import TRUE
from mppi_dk.report import Table

Runs = list[list[Run]]
"""A controller's runs, by seed and then by start. A failed training has none."""

Column = Callable[[Runs], str]

NOTHING = "none"


class Comparison:
    """The runs of one group, by controller."""

    def __init__(self, outcomes: Iterable[Outcome], group: str) -> None:
        self.runs: dict[str, Runs] = {}
        for trial, runs in outcomes:
            if trial.group == group:
                self.runs.setdefault(trial.name, []).append(runs)

    def excess(self, name: str) -> float:
        """The share by which the mean cost is above that of the true dynamics."""
        costs = by_seed(self.runs[name], total_cost)
        baseline = by_seed(self.runs[TRUE], total_cost)
        return float(costs.mean() / baseline.mean() - 1) if len(costs) else np.nan

    def table(self, columns: Mapping[str, Column]) -> Table:
        rows = [
            [
                name,
                spread(total_cost)(runs),
                "" if name == TRUE else percent(self.excess(name)),
                *(column(runs) for column in columns.values()),
            ]
            for name, runs in self.runs.items()
        ]
        return Table(["Controller", "Cost", "Against true", *columns], rows)

    def draw(self, axes: Axes, names: Sequence[str], series: Callable[[Run], Array]) -> None:
        """Each controller's mean over time, in a band of one deviation between seeds."""
        for index, name in enumerate(names):
            if len(values := by_seed(self.runs[name], series)):
                times = next(filter(None, self.runs[name]))[0].times[-values.shape[1] :]
                mean = values.mean(0)
                deviation = values.std(0)
                colour = colour_of(name, index)
                axes.plot(times, mean, color=colour, label=name)
                low = np.maximum(mean - deviation, values.min(0))
                axes.fill_between(times, low, mean + deviation, color=colour, alpha=0.12, lw=0)
        axes.set_xlabel("time (s)")
        axes.legend(fontsize="small")


def by_seed(runs: Runs, value: Callable[[Run], float | Array]) -> Array:
    """The mean over the starts, (seeds, ...)."""
    return np.array([np.array([value(run) for run in each]).mean(0) for each in runs if each])


def spread(value: Callable[[Run], float]) -> Column:
    """The mean and deviation between seeds, to three digits. NaN values are left out."""

    def column(runs: Runs) -> str:
        values = by_seed(runs, value)
        if not len(values := values[~np.isnan(values)]):
            return NOTHING
        mean = values.mean()
        digits = int(np.clip(2 - np.floor(np.log10(abs(mean) or 1)), 0, 4))
        deviation = f" ± {values.std(ddof=1):,.{digits}f}" if len(values) > 1 else ""
        return f"{mean:,.{digits}f}{deviation}"

    return column


def count(passes: Callable[[Run], bool]) -> Column:
    """How many runs pass. Those that a failed training did not make count against it."""

    def column(runs: Runs) -> str:
        total = len(runs) * max(*map(len, runs), 1)
        return f"{sum(passes(run) for each in runs for run in each)} of {total}"

    return column


def total_cost(run: Run) -> float:
    return float(stage_costs(run).sum())


def percent(share: float) -> str:
    return NOTHING if np.isnan(share) else f"{share:+,.1%}"


def colour_of(name: str, index: int) -> str:
    return "black" if name == TRUE else f"C{index - 1}"


STEP_TIME = {"ms a step": spread(lambda run: measure(run).step_ms)}
ERRORS = {
    "Mean error": spread(lambda run: measure(run).mean_error),
    "Final error": spread(lambda run: measure(run).final_error),
}
