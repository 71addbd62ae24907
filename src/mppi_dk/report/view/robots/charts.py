"""Robots that have no shape to draw, as charts of their states."""

import math
from functools import partial

import numpy as np
import viser

from mppi_dk.arrays import Array
from mppi_dk.report.figures import label
from mppi_dk.report.view.goal import Goal
from mppi_dk.report.view.robots.base import Drawing, in_the_plane, without_jumps
from mppi_dk.report.view.scene import BLUE, GREEN, PALE, Scene
from mppi_dk.task import Task

HALF = 2.5
"""Half the side of a chart, in the scene's units."""

PADDING = 0.25
"""The share of a joint's range that its chart adds at each end."""


class Chart(Drawing):
    """It takes the states `shown` from their ranges in `states` to shares between -1 and 1."""

    def __init__(
        self, server: viser.ViserServer, task: Task, states: Array, shown: list[int], padding: float
    ) -> None:
        self._shown = shown
        self._names = [label(task.states[i].name, task.states[i].unit) for i in shown]
        self._wraps = np.array(task.angles)[shown]
        low = states[:, shown].min(axis=0)
        high = states[:, shown].max(axis=0)
        half = np.maximum((0.5 + padding) * (high - low), 1e-3)
        self._middle = np.where(self._wraps, 0.0, (low + high) / 2)
        self._half = np.where(self._wraps, math.pi, half)
        corners = in_the_plane(*np.array([[-HALF, HALF]] * 2))
        self.scene = Scene(server, corners, 2 * HALF)

    def _shares(self, states: Array) -> Array:
        """Of runs, (..., steps, n), with each state's steps in a row: (..., shown, steps)."""
        values = np.swapaxes(states[..., self._shown], -1, -2)
        wrapped = without_jumps((values + math.pi) % math.tau - math.pi)
        values = np.where(self._wraps[:, None], wrapped, values)
        return np.asarray((values - self._middle[:, None]) / self._half[:, None])

    def _set(self, goal: Goal, number: int, share: float) -> None:
        goal.set(self._shown[number], self._middle[number] + share * self._half[number])

    def _range(self, number: int) -> str:
        low, high = self._middle[number] + self._half[number] * np.array([-1, 1])
        return f"{self._names[number]}, {low:.3g} to {high:.3g}"


class PhasePlane(Chart):
    """A robot with two states is a point over them."""

    def __init__(self, server: viser.ViserServer, task: Task, states: Array) -> None:
        super().__init__(server, task, states, [0, 1], 0.0)
        self.scene.add_floor()
        self.scene.label("across", f"→ {self._range(0)}", [0, -1.1 * HALF, 0])
        self.scene.label("up", f"↑ {self._range(1)}", [-HALF, 1.1 * HALF, 0], "center-left")
        self._robot = self.scene.ball("robot", BLUE, 0.6)

    def places(self, states: Array, first: int) -> Array:
        return in_the_plane(*np.moveaxis(HALF * self._shares(states), -2, 0))

    def show(self, state: Array) -> None:
        self._robot.position = self.scene.shifted(self.places(state[None], 0)[0])

    def add_goal(self, goal: Goal) -> None:
        def move(place: Array) -> None:
            for number in 0, 1:
                self._set(goal, number, place[number] / HALF)

        self._flag = self.scene.ball("goal", GREEN)
        self.scene.draggable(self._flag, move)

    def show_goal(self, goal: Goal) -> None:
        self._flag.position = self.scene.shifted(self.places(goal.state[None], 0)[0])


class JointCharts(Chart):
    """A strip for each state that is no rate. Time runs to the right, and now is in the middle."""

    def __init__(self, server: viser.ViserServer, task: Task, states: Array) -> None:
        shown = [index for index, state in enumerate(task.states) if not state.rate_of]
        super().__init__(server, task, states, shown, PADDING)
        self._stride = HALF / task.mppi.horizon
        pitch = 2 * HALF / len(shown)
        self._heights = HALF - pitch * (np.arange(len(shown)) + 0.5)
        self._reach = 0.4 * pitch
        scene = self.scene
        around = np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]])
        frames = in_the_plane(HALF * around[0], self._heights[:, None] + self._reach * around[1])
        scene.lines("strips", frames, PALE, 1)
        seconds = task.mppi.horizon * task.dt
        for x, text in (-HALF, f"-{seconds:.2g} s"), (0, "now"), (HALF, f"{seconds:.2g} s"):
            scene.label(f"time{x}", text, [x, -HALF, 0], "top-center")
        self._balls = []
        for number, height in enumerate(self._heights):
            corner = -HALF, height + self._reach, 0
            scene.label(f"name{number}", self._range(number), corner, "bottom-left")
            self._balls.append(scene.ball(f"joint{number}", BLUE, 0.6))

    def places(self, states: Array, first: int) -> Array:
        times = self._stride * (first + np.arange(states.shape[-2]))
        shares = self._shares(states)
        outside = (np.abs(times) > 1.001 * HALF) | (np.abs(shares) > 1)
        heights = self._heights[:, None] + self._reach * shares
        return in_the_plane(times, np.where(outside, np.nan, heights))

    def show(self, state: Array) -> None:
        for ball, height in zip(self._balls, self._levels(state), strict=True):
            ball.position = self.scene.shifted([0, height, 0])

    def add_goal(self, goal: Goal) -> None:
        def move(number: int, place: Array) -> None:
            share = (place[1] - self._heights[number]) / self._reach
            self._set(goal, number, min(max(share, -1), 1))

        self._flags = [self.scene.ball(f"goal{index}", GREEN, 0.8) for index in self._shown]
        for number, flag in enumerate(self._flags):
            self.scene.draggable(flag, partial(move, number))

    def show_goal(self, goal: Goal) -> None:
        levels = self._levels(goal.state)
        self.scene.lines(
            "goals", in_the_plane(np.array([-HALF, HALF]), levels[:, None]), GREEN, 1.5
        )
        for flag, height in zip(self._flags, levels, strict=True):
            flag.position = self.scene.shifted([HALF, height, 0])

    def _levels(self, state: Array) -> Array:
        """Where a state, (n,), is in each strip, or else at its edge."""
        shares = np.nan_to_num(self._shares(state[None])[:, 0]).clip(-1, 1)
        return np.asarray(self._heights + self._reach * shares)
