"""An experiment's raw results as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from mppi_dk.control.closed_loop import Run
from mppi_dk.experiments.comparison import total_cost
from mppi_dk.experiments.measures import Measures, measure, stage_costs, tracking_errors
from mppi_dk.experiments.runner import Outcome, model_path
from mppi_dk.files import write_file

Row = dict[str, object]

IDENTITY = "group", "controller", "task", "seed", "start"


def write_results(folder: Path, name: str, outcomes: Sequence[Outcome]) -> None:
    """`NAME.csv` has a row for each run, and `NAME-steps.csv` one for each control step."""
    summaries: list[Row] = []
    steps: list[Row] = []
    for trial, runs in outcomes:
        model = model_path(Path(), trial.training).as_posix() if trial.training else ""
        for start, run in enumerate(runs):
            values = trial.group, trial.name, trial.task.name, trial.seed, start
            identity: Row = dict(zip(IDENTITY, values, strict=True))
            measures = dict(zip(Measures._fields, measure(run), strict=True))
            summaries.append({**identity, "cost": total_cost(run), **measures, "model": model})
            steps += (identity | row for row in _steps(run))
    _write(folder / f"{name}.csv", summaries)
    _write(folder / f"{name}-steps.csv", steps)


def _steps(run: Run) -> Iterator[Row]:
    """Each state, the command that answered it, and the cost of that step."""
    task = run.task
    columns: dict[str, Iterable[object]] = {
        "t": run.times[:-1],
        "error": tracking_errors(run)[:-1],
        "cost": stage_costs(run),
        "step_ms": 1e3 * run.step_times,
        "status": run.statuses,
        **dict(zip(task.state_names, run.states[:-1].T, strict=True)),
        **dict(zip(task.input_names, run.commands.T, strict=True)),
    }
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def _write(path: Path, rows: Sequence[Row]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list({key: None for row in rows for key in row}))
    writer.writeheader()
    for row in rows:
        writer.writerow({key: f"{v:.6g}" if isinstance(v, float) else v for key, v in row.items()})
    write_file(path, text.getvalue().encode())
