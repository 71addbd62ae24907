"""`mppi-dk inspect`."""

import dataclasses
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from mppi_dk import Task, load_task
from mppi_dk.cli import reading
from mppi_dk.cli.options import Settings, TaskOption, console
from mppi_dk.logs import Logs, read_logs, write_table
from mppi_dk.signals.excitation import Excitation, excitations, shortcomings
from mppi_dk.task import parse_overrides

HEADER = ("signal", "from", "range", "coverage", "apparent delay")


def command(
    logs: reading.LogArguments,
    task: TaskOption,
    as_json: reading.Json = False,
    export: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write the episodes as a tidy CSV.")
    ] = None,
    settings: Settings = None,
    state_topic: reading.StateTopic = None,
    command_topic: reading.CommandTopic = None,
    source: reading.Sources = None,
    scale: reading.Scales = None,
    offset: reading.Offsets = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="HTML", help="Draw the track, the responses and the gaps."),
    ] = None,
) -> None:
    """Show what is understood of logs, and what is dropped."""
    loaded = load_task(task, parse_overrides(settings or []))
    loaded = reading.with_log_options(
        loaded, state_topic, command_topic, source=source, scale=scale, offset=offset
    )
    reading.protect(logs, [task], export, report)
    read = read_logs(logs, loaded)
    inputs = excitations(read.episodes, loaded)
    warnings = read.warnings + shortcomings(inputs, loaded)
    if export:
        write_table(export, read.episodes, loaded)
        console(stderr=True).print(f"Wrote {export}")
    if report:
        from mppi_dk.report.inspection import write_inspection_report
        from mppi_dk.report.page import Table

        about = f"{reading.named(logs)}: {reading.extent(read, loaded.dt)}"
        sources = Table(HEADER, _sources(read, loaded, inputs))
        write_inspection_report(report, read, loaded, about, sources, warnings)
        console(stderr=True).print(f"Wrote {report}")
    if not as_json:
        _show(read, loaded, inputs, warnings)
        return
    summary = {
        "episodes": len(read.episodes),
        "transitions": read.transitions,
        "duration": round(read.transitions * loaded.dt, 9),
        "dropped": read.dropped.total(),
        "dropped_by_reason": read.dropped,
        "warnings": warnings,
        "inputs": {name: dataclasses.asdict(each) for name, each in inputs.items()},
        "logs": [each.as_json() for each in read.findings],
    }
    print(json.dumps(summary, indent=2))


def _show(logs: Logs, task: Task, inputs: dict[str, Excitation], warnings: list[str]) -> None:
    out = console()
    found = [each for each in logs.findings if each.state_rate]
    formats = ", ".join(dict.fromkeys(each.format for each in found))
    out.print(
        f"{len(found)} log{'s' * (len(found) > 1)} ({formats}): {reading.extent(logs, task.dt)}"
    )
    out.print(
        f"States come at {_span((each.state_rate for each in found), '.3g')} Hz and commands at "
        f"{_span((each.command_rate for each in found), '.3g')} Hz; "
        f"the task steps at {1 / task.dt:.3g} Hz."
    )
    if offsets := _span((each.clock_offset for each in found), "+.3f"):
        out.print(f"Clock offset of the states: {offsets} s.")
    reading.print_table(HEADER, _sources(logs, task, inputs))
    reading.warn(warnings, stderr=False)


def _sources(logs: Logs, task: Task, inputs: dict[str, Excitation]) -> list[list[str]]:
    rows = []
    found = [each for each in logs.findings if each.state_rate]
    for name in "t", *task.state_names, *task.input_names:
        row = [name, ", ".join(dict.fromkeys(f.sources[name] for f in found if name in f.sources))]
        if used := inputs.get(name):
            delay = "unclear" if used.delay is None else f"{used.delay:g} s"
            row += [f"{used.low:.3g} to {used.high:.3g}", f"{used.coverage:.0%}", delay]
        rows += [row] if row[1] else []
    return rows


def _span(values: Iterable[float | None], style: str) -> str:
    known = sorted(value for value in values if value is not None)
    return " to ".join(dict.fromkeys(format(value, style) for value in known[:1] + known[-1:]))
