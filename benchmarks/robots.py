"""Wheeled robots that share no code with the product, and their models as a user would make them.

Each acts on a command one step late, has limits on its accelerations, and is measured with noise.
"""

import math
import subprocess
import sys
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk import Model, Task, load_model, load_task
from mppi_dk.arrays import Array

DT = 0.05
SUBSTEPS = 5
NOISE = np.array([0.002, 0.002, 0.002, 0.01, 0.01, 0.01])

Pair = tuple[float, float]


@dataclass(frozen=True)
class Design:
    """Each pair is of the forward speed and of the turn: a yaw rate, or a car's steering angle."""

    name: str
    limits: tuple[Pair, Pair]
    gain: Pair
    lag: Pair
    acceleration: Pair
    hold: Pair = (0.3, 2.0)
    """The shortest and the longest time for which the log holds a command."""
    ramp: Pair = (math.inf, math.inf)
    """How fast the driver lets the commands change."""
    wheelbase: float | None = None
    delay: int = 1
    axle: float = 0.0
    """How far ahead of the point that is measured it turns, in metres."""

    @property
    def inputs(self) -> tuple[str, str]:
        return ("speed", "steering_angle") if self.wheelbase else ("cmd_vx", "cmd_wz")


SLOW = (-0.8, 0.8), (-0.6, 0.6)
DESIGNS = {
    design.name: design
    for design in (
        Design("base", ((-0.5, 0.5), (-1.5, 1.5)), (0.97, 0.92), (0.12, 0.1), (2.5, 5)),
        Design("heavy", SLOW, (1, 1), (0.12, 0.1), (0.3, 0.6), hold=(0.5, 5)),
        Design("ramped", SLOW, (0.97, 0.92), (0.12, 0.1), (2.5, 5), hold=(0.5, 5), ramp=(0.3, 0.6)),
        Design("jackal", ((-0.5, 2), (-2, 2)), (1, 1), (0.15, 0.15), (3, 4)),
        Design("car", ((-1, 1), (-0.5, 0.5)), (1, 1), (0.2, 0.1), (2.5, 3), wheelbase=0.5),
        Design("offset", ((-0.5, 0.8), (-1, 1)), (0.97, 0.92), (0.15, 0.12), (1, 2), axle=0.2),
    )
}


class Robot:
    """Attributes:

    truth: x, y, yaw, vx, vy and wz.
    state: Their measurement.
    applied: The last command as it left the driver.
    """

    def __init__(self, design: Design, pose: ArrayLike = (0, 0, 0), seed: int = 0) -> None:
        self.design, self._random = design, np.random.default_rng(seed)
        self.truth: Array = np.append(pose, np.zeros(3))
        self.applied, self._actuators = np.zeros(2), np.zeros(2)
        self._under_way = deque([self.applied] * (design.delay + 1), maxlen=design.delay + 1)
        self.state = self._measure()

    def step(self, command: ArrayLike) -> Array:
        design, moment = self.design, DT / SUBSTEPS
        ramp, most = DT * np.array(design.ramp), np.array(design.acceleration)
        wanted = np.clip(command, *np.transpose(design.limits))
        self.applied = np.clip(wanted, self.applied - ramp, self.applied + ramp)
        self._under_way.append(self.applied)
        target, (x, y, yaw) = design.gain * self._under_way[0], self.truth[:3]
        for _ in range(SUBSTEPS):
            self._actuators += moment * np.clip(
                (target - self._actuators) / design.lag, -most, most
            )
            speed, turn = self._actuators
            if design.wheelbase:
                turn = speed * math.tan(turn) / design.wheelbase
            side = -design.axle * turn
            x += moment * (speed * math.cos(yaw) - side * math.sin(yaw))
            y += moment * (speed * math.sin(yaw) + side * math.cos(yaw))
            yaw = math.remainder(yaw + moment * turn, math.tau)
        self.truth = np.array([x, y, yaw, speed, side, turn])
        self.state = self._measure()
        return self.state

    def _measure(self) -> Array:
        return self.truth + NOISE * self._random.standard_normal(6)


def record(design: Design, path: Path, seconds: float = 300, seed: int = 0) -> None:
    """Write a CSV log of uniformly random commands."""
    robot, random, rows, until = Robot(design, seed=seed), np.random.default_rng([seed, 1]), [], 0.0
    for time in DT * np.arange(round(seconds / DT)):
        if time >= until:
            command = random.uniform(*np.transpose(design.limits))
            until = time + random.uniform(*design.hold)
        state = robot.state
        robot.step(command)
        rows.append([time, *state, *robot.applied])
    header = ",".join(["time", "x", "y", "yaw", "vx", "vy", "wz", *design.inputs])
    np.savetxt(path, rows, fmt="%.6f", delimiter=",", header=header, comments="")


def learn(design: Design, folder: Path, seed: int = 0) -> tuple[Task, Model]:
    """`init`, five minutes of log and `train`, unless the folder holds their result already."""
    stem = f"{design.name}-{seed}"
    task, log, model = (folder / f"{stem}.{suffix}" for suffix in ("yaml", "csv", "safetensors"))
    if not model.exists():
        folder.mkdir(parents=True, exist_ok=True)
        task.unlink(missing_ok=True)
        inputs = zip(design.inputs, design.limits, strict=True)
        run("init", task, *(f"--input={name}={low}:{high}" for name, (low, high) in inputs))
        record(design, log, seed=seed)
        run("train", log, "--task", task, "--out", model, "--seed", seed)
    return load_task(task), load_model(model)


def run(*words: object) -> None:
    subprocess.run([sys.executable, "-m", "mppi_dk", *map(str, words)], check=True)
