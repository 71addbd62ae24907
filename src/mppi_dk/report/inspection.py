"""The report on what was understood of logs, drawn so that a misreading shows."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mppi_dk.arrays import Array
from mppi_dk.logs import Episode, Logs
from mppi_dk.report.figures import label, make_figure
from mppi_dk.report.page import Section, Table, write_page
from mppi_dk.signals.findings import Trace
from mppi_dk.signals.recording import Mask
from mppi_dk.signals.velocity import derivable
from mppi_dk.task import POSE, Layout

STEPS = 600
"""Transitions over which an input is drawn against time."""
POINTS = 5000
LOGS = 60
"""The most whose time is drawn."""


def write_inspection_report(
    path: Path, logs: Logs, layout: Layout, summary: str, sources: Table, warnings: Sequence[str]
) -> None:
    sections = [Section("Warnings", warnings)] * bool(warnings)
    if {*POSE} <= {*layout.state_names}:
        about = "Arrows show the yaw. On a wheeled robot they lie along the track."
        sections.append(Section("The track", [about, _track(logs, layout)]))
    else:
        sections.append(Section("The states", [_states(logs.episodes, layout)]))
    about = (
        "Each input is beside the state that follows it most closely. A cloud with no slope, or "
        "with the wrong one, points to a wrong column, sign or clock."
    )
    sections.append(Section("Inputs and responses", [about, _responses(logs.episodes, layout)]))
    dropped = Table(["dropped as", "measurements or transitions"], logs.dropped.most_common())
    parts = [_timeline(logs), dropped if logs.dropped else "Nothing was dropped."]
    sections += [Section("What was kept", parts), Section("Where each signal is", [sources])]
    write_page(path, "What was understood of the logs", summary, sections)


def _track(logs: Logs, layout: Layout) -> Figure:
    heights = layout.body.position_names[2:]
    figure, axes = make_figure(1, 1 + len(heights), height=5.5)
    pose = [layout.state_names.index(name) for name in POSE]
    for trace in (trace for each in logs.findings for trace in each.traces):
        left = trace.states.values[~_kept(trace)]
        axes[0].plot(left[:, pose[0]], left[:, pose[1]], ".", color="C3", markersize=3)
    stride = logs.transitions // 50_000 + 1
    tracks = [np.vstack([e.states[::stride], e.states[:1] * np.nan]) for e in logs.episodes]
    x, y, yaw = np.concatenate(tracks)[:, pose].T
    axes[0].plot(x, y, linewidth=0.8, label="kept")
    axes[0].plot([], [], ".", color="C3", label="dropped")
    rows = slice(None, None, max(len(x) // 120, 1))
    arrows = x[rows], y[rows], np.cos(yaw[rows]), np.sin(yaw[rows])
    axes[0].quiver(*arrows, scale=35, width=0.003, zorder=3)
    axes[0].set(xlabel="x (m)", ylabel="y (m)")
    axes[0].set_aspect("equal", "datalim")
    figure.legend(loc="outside upper left", ncols=2, frameon=False)
    for name, side in zip(heights, axes[1:], strict=True):
        values = np.concatenate(tracks)[:, layout.state_names.index(name)]
        side.plot(layout.dt * stride * np.arange(len(x)), values)
        side.set(xlabel="time, episode after episode (s)", ylabel=f"{name} (m)")
    return figure


def _states(episodes: Sequence[Episode], layout: Layout) -> Figure:
    figure, axes = make_figure(min(len(layout.states), 12), height=1.4)
    states = max(episodes, key=len).states[:POINTS]
    for state, values, each in zip(layout.states, states.T, axes, strict=False):
        each.plot(layout.dt * np.arange(len(values)), values, linewidth=1)
        each.set(ylabel=label(state.name, state.unit))
    axes[-1].set(xlabel="time in the longest episode (s)")
    return figure


def _responses(episodes: Sequence[Episode], layout: Layout) -> Figure:
    figure, axes = make_figure(len(layout.inputs), 2, height=2.3)
    axes[0].get_gridspec().set_width_ratios([2.5, 1])  # type: ignore[union-attr]
    parts = [each.part(at, at + STEPS) for each in episodes for at in range(0, len(each), STEPS)]
    for index, item in enumerate(layout.inputs):
        column, lag, commands, answers = _answer(episodes, layout, index)
        state = layout.states[column]
        (course, cloud) = axes[2 * index : 2 * index + 2]
        part = max(parts, key=lambda each: len(each) * each.inputs[:, index].std())
        times = layout.dt * np.arange(len(part))
        course.step(times, part.inputs[:, index], "C1", where="post", linewidth=1)
        course.set_ylabel(label(item.name, item.unit), color="C1")
        _twin(course, times, part.states[:-1, column], label(state.name, state.unit))
        cloud.plot(commands, answers, ".", markersize=2, alpha=0.4)
        later = f", {lag * layout.dt:.2g} s later"
        cloud.set(xlabel=label(item.name), ylabel=label(state.name) + later)
    axes[-2].set(xlabel="time in each input's busiest stretch (s)")
    return figure


def _twin(axes: Axes, times: Array, values: Array, text: str) -> None:
    twin = axes.twinx()
    twin.plot(times, values, "C0", linewidth=1)
    twin.set_ylabel(text, color="C0")
    twin.spines["top"].set_visible(False)


class _Response(NamedTuple):
    """Commands of one input, (k,), and a state's values `lag` steps after each, (k,)."""

    column: int
    lag: int
    commands: Array
    values: Array

    @property
    def correlation(self) -> float:
        first, second = (each - each.mean() for each in (self.commands, self.values))
        return float(abs(first @ second) / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-12))


def _answer(episodes: Sequence[Episode], layout: Layout, index: int) -> _Response:
    """The state and the lag that go best with an input."""
    columns = [layout.state_names.index(n) for n in derivable(layout) or layout.state_names]
    stride = sum(map(len, episodes)) // POINTS + 1
    longest = min(round(1 / layout.dt), max(map(len, episodes)) // 2)
    options = []
    for lag in np.unique(np.linspace(1, max(longest, 1), 10).astype(int)):
        commands = np.concatenate([e.inputs[: max(len(e) + 1 - lag, 0), index] for e in episodes])
        states = np.concatenate([each.states[lag:] for each in episodes])
        options += [
            _Response(c, int(lag), commands[::stride], states[::stride, c].copy()) for c in columns
        ]
    return max(options, key=lambda option: option.correlation)


def _kept(trace: Trace) -> Mask:
    """Which measurements are in an episode, or no more than a step from its ends."""
    margin = 1.5 * trace.states.period
    starts, ends = np.reshape(trace.kept, (-1, 2)).T
    latest = np.searchsorted(starts - margin, trace.states.times, side="right")
    return np.asarray(trace.states.times <= np.append(-np.inf, ends + margin)[latest])


def _timeline(logs: Logs) -> Figure:
    traces = [(Path(each.path).name, trace) for each in logs.findings for trace in each.traces]
    traces = traces[:LOGS]
    figure, (axes,) = make_figure(height=1.1 + 0.25 * len(traces))
    for row, (_, trace) in enumerate(traces):
        times = trace.states.times
        # A restart counts as a long gap, which would leave no room for the rest.
        steps = np.diff(times).clip(max=max(2.0, 3 * trace.states.period))
        shown = np.append(0.0, np.cumsum(steps))
        spans = np.interp(np.reshape(trace.kept, (-1, 2)), times, shown)
        axes.broken_barh([(0, shown[-1])], (row - 0.35, 0.7), facecolor="C3", linewidth=0)
        bars = [(start, end - start) for start, end in spans]
        axes.broken_barh(bars, (row - 0.35, 0.7), facecolor="C0", linewidth=0)
        axes.vlines(spans[1:, 0], row - 0.35, row + 0.35, color="C3", linewidth=0.7)
    axes.set_yticks(range(len(traces)), [label(name[-40:]) for name, _ in traces])
    axes.set(xlabel="time (s), with long gaps shortened: blue was kept, red was not")
    axes.invert_yaxis()
    return figure
