"""A log, with the model's predictions drawn over what happened."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from viser.uplot import Scale, Series

from mppi_dk.arrays import Array, Indices
from mppi_dk.control import Controller
from mppi_dk.errors import LogError
from mppi_dk.koopman import Model
from mppi_dk.logs.reading import Logs
from mppi_dk.report.figures import label
from mppi_dk.report.view.robots import drawing_of
from mppi_dk.report.view.scene import BLUE, GREY, ORANGE, PALE, Colour
from mppi_dk.report.view.server import Server, legend, table
from mppi_dk.signals.episode import Episode

EARLIER = 6
"""Predictions that stay in the picture, half a horizon apart."""
MOST_POINTS = 2000
"""Of a track, and of the windows whose errors are plotted."""
LARGEST = 1e12
"""A model that diverges is plotted with this value."""


class Timed(NamedTuple):
    episode: Episode
    times: Array
    """The seconds of each state since its log began. Logs follow each other."""


class Errors(NamedTuple):
    """Of the predictions over the whole log."""

    steps: int
    """How far ahead they are."""
    times: Array
    """When each began, (k,)."""
    sizes: Array
    """(k, n)."""


class Replay:
    """The slider is the logs' clock. It skips what was left out of them."""

    def __init__(self, server: Server, controller: Controller, model: Model, logs: Logs) -> None:
        task = controller.task
        self._server = server
        self._task = task
        self._model = model
        self._timed = [*_timed(logs, task.dt)]
        longest = max(map(len, logs.episodes)) - model.history + 1
        if longest < 1:
            raise LogError(
                f"no stretch of the logs has the {model.history} steps that the model needs"
            )
        self._ends = np.array([each.times[-1] for each in self._timed])
        self._drawing = drawing_of(server, task, np.vstack([e.states for e in logs.episodes]))
        if controller.grid:
            self._drawing.scene.add_map(controller.grid, task.safety)
        gui = server.gui
        dt = task.dt
        self._running = gui.add_checkbox("run", True)
        self._time: Any = gui.add_slider("time (s)", 0.0, float(self._ends[-1]), dt, 0.0)
        farthest = min(longest, max(task.mppi.horizon, 200))
        ahead = min(task.mppi.horizon, farthest)
        self._ahead = gui.add_slider("horizon (s)", dt, farthest * dt, dt, ahead * dt)
        first = task.state_names[task.body.after_pose][0]
        self._plotted = gui.add_dropdown("state", task.state_names, initial_value=first)
        colours = {"logged": BLUE, "predicted": ORANGE, "predicted earlier": GREY}
        gui.add_html(legend(colours, "The model is given the logged commands."))
        self._ahead_plot = self._add_plot("From now on", ahead * dt, logged=BLUE, predicted=ORANGE)
        self._error_plot = self._add_plot(
            "Error over the whole log", self._time.max, error=ORANGE, now=BLUE
        )
        self._readout = gui.add_html("")
        self._errors = self._errors_after(ahead)
        self._clock = 0.0
        self._shown = -1

    def show(self, seconds: float) -> None:
        if self._time.value != round(self._clock, 2):  # The user moved it.
            self._clock = self._time.value
        if self._running.value:
            self._clock = (self._clock + seconds) % self._time.max
        number = min(int(self._ends.searchsorted(self._clock)), len(self._ends) - 1)
        times = self._timed[number].times
        self._clock = max(self._clock, times.item(0))
        self._time.value = round(self._clock, 2)
        if (steps := max(round(self._ahead.value / self._task.dt), 1)) != self._errors.steps:
            self._errors = self._errors_after(steps)
            self._ahead_plot.scales = _scales(steps * self._task.dt)
        with self._server.atomic():
            self._draw(number, int(np.abs(times - self._clock).argmin()), steps)

    def _add_plot(self, title: str, seconds: float, **colours: Colour) -> Any:
        curves = (
            Series(label=name, stroke=f"rgb{each}", width=2) for name, each in colours.items()
        )
        return self._server.gui.add_uplot(
            tuple(np.zeros((1 + len(colours), 1))),
            (Series(label="s"), *curves),
            title=title,
            scales=_scales(seconds),
            aspect=2.4,
        )

    def _draw(self, number: int, now: int, steps: int) -> None:
        drawing = self._drawing
        episode, times = self._timed[number]
        states = episode.states
        stride = max(steps // 2, 1)
        starts = (now // stride - np.arange(1, EARLIER + 1)) * stride
        starts = starts[(starts >= self._model.history - 1) & (starts + steps < len(states))]
        (predicted,) = self._predict(episode, np.array([now]), min(steps, len(episode) - now))
        first = max(now - EARLIER * stride, 0)
        last = now + len(predicted)
        drawing.show(states[now])
        drawing.trace("logged", states[None, first:last], BLUE, 2, 0.05, first - now)
        drawing.trace("predicted", predicted[None], ORANGE, 4, 0.2)
        earlier = zip(self._predict(episode, starts, steps), (starts - now).tolist(), strict=True)
        tracks = [drawing.places(*each) for each in earlier] or np.zeros((0, 1, 3))
        drawing.scene.lines("earlier", np.array(tracks), GREY, 1.5)
        if drawing.axes and number != self._shown:
            self._shown = number
            drawing.trace("log", states[None, :: len(states) // MOST_POINTS + 1], PALE, 1, 0)
        self._plot(times[now:last], states[now:last], predicted)
        self._report(number, predicted, states[last - 1])

    def _plot(self, times: Array, logged: Array, predicted: Array) -> None:
        """No series may have a NaN, from which the plot would take its scale."""
        index = self._task.state_names.index(self._plotted.value)
        curves = np.array([logged[:, index], predicted[:, index]])
        ahead = times - times[0]
        self._ahead_plot.data = ahead, *(np.unwrap(curves) if self._task.angles[index] else curves)
        errors = self._errors
        sizes = errors.sizes[:, index]
        cursor = np.zeros(len(sizes))
        cursor[np.abs(errors.times - times[0]).argmin()] = sizes.max()
        self._error_plot.data = errors.times, sizes, cursor

    def _report(self, number: int, predicted: Array, logged: Array) -> None:
        task = self._task
        now = np.abs(task.difference(predicted[-1], logged))
        overall = np.sqrt(np.mean(self._errors.sizes**2, axis=0))
        rows = [
            ("episode", f"{number + 1} of {len(self._timed)}"),
            ("errors after", f"{(len(predicted) - 1) * task.dt:.2f} s"),
        ]
        rows += [
            (label(state.name, state.unit), f"{error:.3f} now, {usual:.3f} RMS over the log")
            for state, error, usual in zip(task.states, now, overall, strict=True)
        ]
        self._readout.content = table(rows)

    def _errors_after(self, steps: int) -> Errors:
        """Of windows that have all the history which the model needs, spread over the logs."""
        stride = sum(len(each.episode) for each in self._timed) // MOST_POINTS + 1
        times = []
        errors = []
        for episode, clock in self._timed:
            starts = np.arange(self._model.history - 1, len(episode) - steps + 1, stride)
            ends = self._predict(episode, starts, steps)[:, -1]
            times.append(clock[starts])
            errors.append(self._task.difference(ends, episode.states[starts + steps]))
        return Errors(steps, np.concatenate(times), np.abs(np.concatenate(errors)))

    def _predict(self, episode: Episode, starts: Indices, steps: int) -> Array:
        """The state at each of the starts and the `steps` that follow, (k, 1 + steps, n).

        Before an episode, the robot is taken to have been as it is at its start.
        """
        history = self._model.history
        if not (len(starts) and steps):
            return episode.states[starts, None]
        rows = np.maximum(starts[:, None] + np.arange(1 - history, steps), 0)
        past = episode.states[rows[:, :history]]
        with np.errstate(all="ignore"):
            future = self._model.forecast(past, episode.inputs[rows])
        return np.hstack([past[:, -1:], np.nan_to_num(future, nan=LARGEST).clip(-LARGEST, LARGEST)])


def _scales(seconds: float) -> dict[str, Scale]:
    """The times are fixed. Viser can take a range that follows the data for the user's zoom, and
    then shows a stretch without any."""
    return {"x": Scale(time=False, range=(0.0, seconds))}


def _timed(logs: Logs, dt: float) -> Iterator[Timed]:
    """A span that is far too short for the next episode is that of one which was dropped later."""
    spans = _spans(logs)
    for episode in logs.episodes:
        start, stop = next(span for span in spans if span[1] - span[0] > len(episode) * dt / 2)
        yield Timed(episode, np.linspace(start, stop, len(episode.states)))


def _spans(logs: Logs) -> Iterator[Array]:
    before = 0.0
    for trace in (trace for each in logs.findings for trace in each.traces):
        first, last = trace.states.times[[0, -1]]
        yield from np.array(trace.kept) - first + before
        before += last - first
