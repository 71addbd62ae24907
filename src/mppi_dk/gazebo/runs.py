"""Runs in Gazebo without ROS: random ones to learn from, and controlled ones."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.commissioning.explorer import Explorer
from mppi_dk.control.closed_loop import Run, run_closed_loop
from mppi_dk.control.controller import Controller
from mppi_dk.errors import Error
from mppi_dk.gazebo.harmonic import Harmonic
from mppi_dk.plants import simulator_of
from mppi_dk.signals.episode import Episode
from mppi_dk.training.data.collection import random_runs

NO_FENCE = 1e6
SETTLING = 10.0
"""The most seconds that a robot is given to come to rest."""
STILL = 0.01
"""In m/s and rad/s."""


def collect(
    gazebo: Harmonic, seed: int = 0, on_share: Callable[[float], None] = lambda done: None
) -> list[Episode]:
    """Motion to learn from. `on_share` is told how much is done, up to 1."""
    if gazebo.world.drive:
        return _explore(gazebo, seed, on_share)
    starts, inputs = random_runs(gazebo.world.task, seed)
    episodes = []
    for start, commands in zip(starts, inputs, strict=True):
        episodes.append(gazebo.run(start, commands))
        on_share(len(episodes) / len(starts))
    return episodes


def _explore(gazebo: Harmonic, seed: int, on_share: Callable[[float], None]) -> list[Episode]:
    """A drive's ramps and wheels cannot be set, so the robot is driven, as a real one would be.

    A collision ends an episode. The robot is then put back, facing another way.
    """
    task, random = gazebo.world.task, np.random.default_rng([seed, 1])
    steps = max(round(simulator_of(task).collection.duration / task.dt), 1)
    explorer = Explorer(task, NO_FENCE, amplitude=1.0, ramp=0.0, seed=seed, warm_up=10.0)
    home, episodes = _settle(gazebo).copy(), []
    grounded = gazebo.collided and task.body.flies
    states, commands = [home.copy()], list[Array]()
    for step in range(1, steps + 1):
        command = explorer.step(gazebo.state)
        state = gazebo.step(command)
        if not gazebo.collided:
            states.append(state)
            commands.append(command)
        if commands and (gazebo.collided or step == steps):
            episodes.append(Episode(np.array(states), np.array(commands)))
        if gazebo.collided:
            if commands or not grounded:  # Otherwise it has yet to take off.
                _settle(gazebo)
                home[task.state_names.index("yaw")] = random.uniform(-np.pi, np.pi)
                gazebo.place(home)
                _settle(gazebo)
            explorer.reset()
            states, commands = [gazebo.state], []
        on_share(step / steps)
    if not episodes:
        raise Error(
            f"{gazebo.world.path}: the robot never moves clear of what it touches. "
            "Draw it in the open, or set `simulator.start`."
        )
    return episodes


def _settle(gazebo: Harmonic) -> Array:
    """Command a stop until the robot has been still for half a second."""
    task, still = gazebo.world.task, 0.0
    for _ in range(round(SETTLING / task.dt)):
        velocities = gazebo.step(task.rest)[task.body.after_pose]
        still = still + task.dt if np.abs(velocities).max() < STILL else 0.0
        if still >= 0.5:
            break
    return gazebo.state


class _Sensing:
    """Hands each scan to the controller, and keeps what a report shows."""

    def __init__(self, gazebo: Harmonic, controller: Controller) -> None:
        self._gazebo, self._controller = gazebo, controller
        self.seen: list[Array] = []
        self.collisions = 0
        self._look()

    @property
    def state(self) -> Array:
        return self._gazebo.state

    def step(self, command: Array, /) -> Array:
        self._gazebo.step(command)
        self.collisions += self._gazebo.collided
        self._look()
        return self.state

    def _look(self) -> None:
        if scan := self._gazebo.scan:
            self.seen.append(scan.points(self.state))
            sensor, clear = scan.origin(self.state), scan.clear(self.state)
            self._controller.set_points(self.seen[-1], sensor=sensor, clear=clear)


def control(gazebo: Harmonic, controller: Controller, record: Path | None = None) -> Run:
    """Let the controller drive, for the task's `simulator.duration`. `record` is a new bag."""
    sensing = _Sensing(gazebo, controller)
    run = run_closed_loop(controller, sensing, simulator_of(controller.task).duration, record)
    return replace(run, seen=tuple(sensing.seen), collisions=sensing.collisions)
