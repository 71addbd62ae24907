"""From a bag's topics to recordings on one clock."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import LogError
from mppi_dk.logs.read.bags import frames, topics
from mppi_dk.logs.read.bags.storage import Channel
from mppi_dk.logs.read.bags.streams import ORDER, RECEIVED, STAMP, VALUES, Stream, gather
from mppi_dk.signals.driver import Driver
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.recording import Recording, Series, usual_step
from mppi_dk.signals.repairs import clock
from mppi_dk.signals.velocity import derivable
from mppi_dk.task import POSE, Task
from mppi_dk.task.logs import NOWHERE, Signal
from mppi_dk.task.ros import Repairs

RESTARTED = 1.0
"""A recorder's clock that goes back by this many seconds has started anew."""


def read_bag(files: Sequence[Path], task: Task, findings: Findings) -> list[Recording]:
    """One recording for each run of the recorder's clock."""
    task = _without_double_repairs(task)
    chosen = task.logs.state_topic or task.ros.source
    streams, listing = gather(files, task, findings, tf := chosen.rpartition("/")[2] == "tf")
    first = task.state_names[0]
    posed = {*task.state_names} & {*POSE}
    lacking = not any(first in each.names for each in streams) and not task.logs.state_topic
    if posed and lacking and not tf and any(frames.TYPE in each for each in listing):
        findings.dropped.clear()
        streams, listing = gather(files, task, findings, tf=True)
    sources = _sources(streams, listing, task, findings)
    rows = sources[task.state_names[0]].rows
    restarts = rows[1:, ORDER][np.diff(rows[:, RECEIVED]) < -RESTARTED]
    findings.drop("gap or restart", len(restarts))
    spans = pairwise([-1, *restarts, np.inf])
    return [each for span in spans if (each := _recording(sources, span, task, findings))]


def _without_double_repairs(task: Task) -> Task:
    """What `logs` says of a signal takes the place of what `ros.repairs` does."""
    logs = task.logs
    repairs = task.ros.repairs
    own = {
        *logs.rescaled,
        *(name for name, each in logs.signals.items() if ":" in (each.source or "")),
    }
    remaining = Repairs(
        scale={name: value for name, value in repairs.scale.items() if name not in own},
        offset={name: value for name, value in repairs.offset.items() if name not in own},
        world_frame=tuple(
            part for part in repairs.world_frame if not (logs.frame and part == "linear")
        ),
        derived=tuple(name for name in repairs.derived if name not in own),
    )
    return task.model_copy(update={"ros": task.ros.model_copy(update={"repairs": remaining})})


def _sources(
    streams: list[Stream], listing: list[str], task: Task, findings: Findings
) -> dict[str, Stream]:
    """The stream of each state and input. Those of velocities may be absent."""

    def refuse(what: str, remedy: str) -> LogError:
        has = f"Its topics are {', '.join(listing)}." if listing else "It has no topics at all."
        return LogError(" ".join([f"has no {what}.", has, *findings.warnings, remedy]))

    sources = {each.names[0]: each for each in streams if each.role == "field"}
    for name, signal in task.logs.signals.items():
        if ":" in (signal.source or "") and name not in sources:
            raise refuse(f"number at {signal.source}", f"Correct the source of {name}.")
    measured = tuple(name for name in task.state_names if name not in derivable(task))
    needs = {"state": measured, "command": task.input_names}
    near: list[Channel] = []
    for role, names in needs.items():
        if not (needed := [name for name in names if name not in sources]):
            continue
        able = {
            each.channel: each
            for each in sorted(streams, key=lambda each: -len(each.numbers))
            if each.role == role and all(np.isfinite(_of(each, name)).any() for name in needed)
        }
        if not able:
            given = getattr(task.logs, f"{role}_topic")
            usual = task.ros.source if role == "state" else task.ros.command
            remedy = (
                f"Record `{task.ros.topic(usual)}`, or say where they are "
                f"with --{role}-topic or --source {needed[0]}=TOPIC:FIELD."
            )
            if usual == "joint_states":
                remedy += f" If the driver has other names: --set ros.joints.{needed[0]}=JOINT."
            raise refuse(
                f"messages {f'on {given} ' if given else ''}with {', '.join(needed)}", remedy
            )
        chosen = able[topics.choose({key: each.rank for key, each in able.items()}, role, near)]
        if role == "command" and chosen.rank == 3:
            findings.warn(f"{chosen.channel.topic} was taken for the command, by its type alone.")
        sources = dict.fromkeys(chosen.names, chosen) | sources
        near.append(chosen.channel)
    for name in derivable(task):
        if task.logs.signals.get(name, Signal()).source == NOWHERE:
            sources.pop(name, None)
    for name, stream in sources.items():
        signal = task.logs.signals.get(name, Signal())
        text = stream.label or stream.channel.topic
        if stream.role == "field":
            text = findings.columns[name] = signal.source or ""
        elif topics.role_of(stream.channel, task) != "task_state":
            findings.published.add(name)
        scaled = signal.scale is not None or signal.offset
        scaling = f" * {_scale(signal):g} {signal.offset:+g}" if scaled else ""
        findings.sources[name] = f"{text}{scaling}"
    return sources


def _of(stream: Stream, name: str, rows: Array | None = None) -> Array:
    return (stream.rows if rows is None else rows)[:, VALUES][:, stream.names.index(name)]


def _scale(signal: Signal) -> float:
    return 1.0 if signal.scale is None else signal.scale


def _within(stream: Stream, span: tuple[float, float]) -> Array:
    """The rows in a span of the bag, less those at its ends that belong to another run."""
    rows = stream.rows[slice(*np.searchsorted(stream.rows[:, ORDER], span))]
    restarts = np.flatnonzero(np.diff(rows[:, RECEIVED]) < -RESTARTED) + 1
    return max(np.split(rows, restarts), key=len)


def _recording(
    sources: dict[str, Stream], span: tuple[float, float], task: Task, findings: Findings
) -> Recording | None:
    main = sources[task.state_names[0]]
    rows = _within(main, span)
    stamped = len(rows) > 1 and np.mean(np.diff(rows[:, STAMP]) > 0) > 0.1
    kept = clock.trusted(rows[:, STAMP if stamped else RECEIVED], findings)
    rows = rows if kept.all() else rows[kept]
    if len(rows) < 2:
        return None
    state_clock = clock.StateClock(rows[:, RECEIVED], rows[:, STAMP if stamped else RECEIVED])

    def signal(name: str) -> Series:
        stream = sources[name]
        settings = task.logs.signals.get(name, Signal())
        if stream.channel == main.channel and stream.role != "command":
            own = _within(stream, span)[kept]
            times = state_clock.times
        else:
            own = _within(stream, span)
            times = state_clock.place(own[:, RECEIVED], own[:, STAMP])
        series = Series(times, _of(stream, name, own) * _scale(settings) + settings.offset)
        return series[np.argsort(times, kind="stable")]

    states = np.full((len(rows), len(task.states)), np.nan)
    for column, name in enumerate(task.state_names):
        if name in sources and sources[name].channel == main.channel:
            states[:, column] = signal(name).values
        elif name in sources:
            states[:, column] = signal(name).held(task).at(state_clock.times)
    if findings.published & {*task.state_names}:
        states = Driver(task).read_states(states)

    commands = [
        signal(name).held(task, topics.role_of(sources[name].channel, task) == topics.APPLIED)
        for name in task.input_names
    ]
    _report_clocks(state_clock, _within(sources[task.input_names[0]], span), task, findings)
    return Recording(Series(state_clock.times, states), commands, state_clock.origin)


def _report_clocks(states: clock.StateClock, commands: Array, task: Task, found: Findings) -> None:
    found.command_rate = 1 / usual_step(commands[:, RECEIVED])
    leads = (commands[:, STAMP] - commands[:, RECEIVED])[commands[:, STAMP] > 0]
    found.clock_offset = offset = states.offset - (float(np.median(leads)) if len(leads) else 0.0)
    if abs(offset) > clock.SIMULATED:
        found.warn(
            "states and commands are on different clocks, as when one is simulated time. "
            "They were aligned on that of the states."
        )
    elif abs(offset) > 2 * task.dt:
        found.warn(
            f"the states' clock is {abs(offset):.2f} s {'ahead of' if offset > 0 else 'behind'} "
            "the commands'. They were aligned."
        )
