"""A controller and a simulator in a loop, with no ROS and no waiting."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.control.controller import Controller
from mppi_dk.control.goal_checker import error_unit, goal_errors
from mppi_dk.control.status import Status
from mppi_dk.navigation.world.grid import Grid
from mppi_dk.task import Task

GLIMPSES = 8
"""How many times in a run the plan and some rollouts are kept."""


class Simulator(Protocol):
    @property
    def state(self) -> Array: ...

    def step(self, command: Array, /) -> Array: ...


@dataclass(frozen=True)
class Glimpse:
    """What the controller foresaw in one step."""

    plan: Array
    """(horizon, n)"""
    rollouts: Array
    """(k, horizon, n)"""


@dataclass(frozen=True)
class Run:
    """What happened in k control steps."""

    task: Task
    goal: Array
    states: Array
    """(k + 1, n)"""
    commands: Array
    """(k, m)"""
    step_times: Array
    """Seconds that each `Controller.step` took, (k,)."""
    statuses: tuple[Status, ...]
    glimpses: tuple[Glimpse, ...] = ()
    path: Array | None = None
    """(points, 2). Unset: that of the task's scenario."""
    obstacles: Array | None = None
    """(circles, 3). Unset: those of the task's scenario."""
    grid: Grid | None = None
    remaining: float = 0.0
    """Metres of the path that were still ahead. One may end where it starts."""
    seen: tuple[Array, ...] = ()
    """The points of each scan of a lidar, (k, 2)."""
    collisions: int | None = None
    """Steps in which the robot hit something. Unset: the simulator cannot tell."""
    reference: Array | None = None
    """The x, y and yaw, (k + 1, 3), that a trajectory asked for at each step."""

    @property
    def times(self) -> Array:
        return self.task.dt * np.arange(len(self.states))

    @property
    def errors(self) -> dict[str, float]:
        """The last state's error in each quantity that has a tolerance."""
        return goal_errors(self.task, self.states[-1], self.goal)

    @property
    def tracking_errors(self) -> Array:
        """The metres, (k + 1,), from where the `reference` was at each step."""
        assert self.reference is not None
        return np.asarray(np.linalg.norm((self.states[:, :2] - self.reference[:, :2]), axis=1))

    @property
    def tracking_summary(self) -> str:
        errors = 1e3 * self.tracking_errors
        return (
            f"Tracked a trajectory of {self.times[-1]:.0f} s with an RMS error of "
            f"{np.sqrt(np.mean(errors**2)):.1f} mm, and {errors.max():.1f} mm at worst."
        )

    @property
    def reached(self) -> bool:
        within = (error <= self.task.goal.tolerance[name] for name, error in self.errors.items())
        return all(within) and not self.collisions and self.remaining <= self.task.path.handover

    @property
    def median_step_time(self) -> float:
        """In seconds. Steps at rest at the goal, which do not optimise, are left out."""
        working = [not (self.task.goal.rest and each is Status.ARRIVED) for each in self.statuses]
        return float(np.median(self.step_times[working] if any(working) else self.step_times))

    @property
    def summary(self) -> str:
        outcome = "Reached the goal" if self.reached else f"Missed the goal ({self.statuses[-1]})"
        if self.collisions:
            outcome = f"Hit something in {self.collisions} steps"
        elif self.seen and self.reached:
            outcome += " untouched"
        errors = ", ".join(
            f"{name} {error:.3f} {error_unit(self.task, name)}".rstrip()
            for name, error in self.errors.items()
        )
        return (
            f"{outcome}: errors after {self.times[-1]:.1f} s are {errors}. " if errors else ""
        ) + f"A step took {1e3 * self.median_step_time:.2f} ms at the median."


def run_closed_loop(
    controller: Controller,
    simulation: Simulator,
    duration: float,
    record: str | os.PathLike[str] | None = None,
) -> Run:
    """Control the simulation for `duration` seconds of its time.

    Args:
        record: The folder of a new bag, for `mppi-dk review`.
    """
    if record is None:
        return _run(controller, simulation, duration, lambda state, command: None)
    from mppi_dk.control.recorder import RunRecorder  # The bags' library is slow to import.

    with RunRecorder(controller, record) as recorder:
        run = _run(controller, simulation, duration, recorder.add)
        recorder.add(run.states[-1])
    return run


def _run(
    controller: Controller,
    simulation: Simulator,
    duration: float,
    on_step: Callable[[Array, Array], None],
) -> Run:
    states = [simulation.state]
    commands = []
    step_times = []
    statuses = []
    steps = max(round(duration / controller.task.dt), 1)
    glimpses = []
    for step in range(steps):
        started = time.perf_counter()
        commands.append(controller.step(states[-1]))
        step_times.append(time.perf_counter() - started)
        statuses.append(controller.status)
        on_step(states[-1], commands[-1])
        if step % max(steps // GLIMPSES, 1) == steps // (4 * GLIMPSES):
            glimpses.append(Glimpse(controller.predicted_states(), controller.sampled_states()))
        states.append(simulation.step(commands[-1]))
    return Run(
        controller.task,
        controller.goal,
        np.array(states),
        np.array(commands),
        np.array(step_times),
        tuple(statuses),
        tuple(glimpses),
        controller.path,
        controller.obstacles,
        controller.grid,
        controller.navigation.remaining,
    )
