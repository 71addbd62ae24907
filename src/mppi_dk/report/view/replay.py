"""A log, with the model's predictions drawn over what happened."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from viser.uplot import Series

from mppi_dk.arrays import Array
from mppi_dk.control import Controller
from mppi_dk.errors import LogError
from mppi_dk.koopman import Model
from mppi_dk.report.figures import label
from mppi_dk.report.view.scene import BLUE, GREY, ORANGE, Scene
from mppi_dk.report.view.server import Server, table
from mppi_dk.signals.episode import Episode

EARLIER = 6
"""Predictions that stay in the picture, half a horizon apart."""
MOST_POINTS = 5000


class Replay:
    """The episodes follow each other on one time slider."""

    def __init__(
        self, server: Server, controller: Controller, model: Model, episodes: Sequence[Episode]
    ) -> None:
        task = controller.task
        self._server = server
        self._task = task
        self._model = model
        self._episodes = [episode for episode in episodes if len(episode) >= model.history]
        if not self._episodes:
            raise LogError(
                f"no stretch of the logs has the {model.history} steps that the model needs"
            )
        self._ends = np.cumsum([len(episode) - model.history + 1 for episode in self._episodes])
        self._scene = Scene(server, task, np.vstack([each.states for each in self._episodes]))
        self._robot = self._scene.populate(controller)
        gui = server.gui
        dt = task.dt
        self._readout = gui.add_html("")
        self._running = gui.add_checkbox("run", True)
        self._time: Any = gui.add_slider("time (s)", 0.0, float(self._ends[-1] * dt), dt, 0.0)
        self._ahead = gui.add_slider("horizon (s)", dt, 200 * dt, dt, task.mppi.horizon * dt)
        first = task.state_names[task.body.after_pose][0]
        self._plotted = gui.add_dropdown("state", task.state_names, initial_value=first)
        series = Series(label="s"), _series("logged", BLUE), _series("predicted", ORANGE)
        self._plot: Any = gui.add_uplot(
            tuple(np.zeros((3, 1))), series, scales={"x": {"time": False}}, aspect=1.6
        )
        self._clock = 0.0
        self._shown = -1

    def show(self, seconds: float) -> None:
        dt = self._task.dt
        if self._time.value != round(self._clock, 2):  # The user moved it.
            self._clock = self._time.value
        if self._running.value:
            self._clock = (self._clock + seconds) % self._time.max
        self._time.value = round(self._clock, 2)
        step = min(round(self._clock / dt), self._ends[-1] - 1)
        number = int(self._ends.searchsorted(step, side="right"))
        with self._server.atomic():
            self._draw(number, len(self._episodes[number]) - (self._ends[number] - step))

    def _draw(self, number: int, now: int) -> None:
        task = self._task
        scene = self._scene
        states = self._episodes[number].states
        if number != self._shown:
            self._shown = number
            stride = len(states) // MOST_POINTS + 1
            scene.lines("log", states[None, ::stride], (200, 200, 200), 1, 0)
        steps = max(round(self._ahead.value / task.dt), 1)
        stride = max(steps // 2, 1)
        starts = (now // stride - np.arange(1, EARLIER + 1)) * stride
        starts = starts[(starts >= self._model.history - 1) & (starts + steps < len(states))]
        (predicted,) = self._predict(number, np.array([now]), min(steps, len(states) - 1 - now))
        first, last = max(now - EARLIER * stride, 0), now + len(predicted)
        scene.place(self._robot, states[now])
        scene.lines("logged", states[None, first:last], BLUE, 2, 0.05)
        scene.lines("earlier", self._predict(number, starts, steps), GREY, 1.5, 0.1)
        scene.lines("predicted", predicted[None], ORANGE, 4, 0.2)

        index = task.state_names.index(self._plotted.value)
        guess = np.append(np.full(now - first, np.nan), predicted[:, index])
        self._plot.data = (np.arange(first, last) - now) * task.dt, states[first:last, index], guess
        errors = np.abs(task.difference(predicted[-1], states[last - 1]))
        rows = [("episode", f"{number + 1} of {len(self._episodes)}")]
        rows += [("errors after", f"{(len(predicted) - 1) * task.dt:.2f} s")]
        rows += [
            (label(state.name, state.unit), f"{error:.3f}")
            for state, error in zip(task.states, errors, strict=True)
        ]
        self._readout.content = table(rows)

    def _predict(self, number: int, starts: NDArray[np.intp], steps: int) -> Array:
        """The state at each of the starts and the `steps` that follow, (k, 1 + steps, n)."""
        episode = self._episodes[number]
        history = self._model.history
        if not len(starts):
            return np.zeros((0, 1, episode.states.shape[1]))
        rows = starts[:, None] + np.arange(1 - history, steps)
        past = episode.states[rows[:, :history]]
        with np.errstate(all="ignore"):
            return np.hstack([past[:, -1:], self._model.forecast(past, episode.inputs[rows])])


def _series(name: str, colour: tuple[int, int, int]) -> Series:
    return Series(label=name, stroke=f"rgb{colour}", width=2)
