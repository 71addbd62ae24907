"""Robots, good and bad logs of them, and what `init` and `train` alone make of each pair."""

import io
import re
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import trials
from machines import CartPole, Machine, Quadrotor, Reacher
from numpy.typing import ArrayLike
from robots import DESIGNS, DT, Design, Robot

from mppi_dk import Model, Task, load_model, load_task
from mppi_dk.arrays import Array
from mppi_dk.cli import main


@dataclass(frozen=True)
class Log:
    seconds: float = 300
    vigour: float = 1
    """The share of each input's range that is used."""
    noise: float = 0
    """Added to each measurement of a machine, in the log and in control."""
    spoil: Callable[[Array], Array] = np.asarray
    """What becomes of a wheeled robot's random commands, as shares of their range from -1 to 1."""
    skew: int = 0
    """Steps by which a wheeled robot's commands are logged late."""


LOGS = {
    "5 min": Log(),
    "2 min": Log(120),
    "20 s": Log(20),
    "gentle": Log(120, vigour=0.25),
    "noisy": Log(120, noise=0.005),
    "keyboard": Log(120, spoil=np.round),
    "tied": Log(120, spoil=lambda shares: shares[[0, 0]]),
    "skewed": Log(120, skew=10),
}


class Sticky(Robot):
    """It ignores commands below a fifth of their limits."""

    def step(self, command: ArrayLike) -> Array:
        least = np.array(self.design.limits)[:, 1] / 5
        state = super().step(np.where(np.abs(command) < least, 0, command))
        self.applied = np.array(command)
        return state


class Wheeled(NamedTuple):
    design: Design
    kind: type[Robot] = Robot

    @property
    def flags(self) -> str:
        inputs = zip(self.design.inputs, self.design.limits, strict=True)
        given = (f"--input={name}={low}:{high}" for name, (low, high) in inputs)
        return " ".join([f"--kind={'car' if self.design.wheelbase else 'base'}", *given])

    def make(self, seed: int) -> Robot:
        return self.kind(self.design, seed=seed)

    def record(self, path: Path, log: Log, seed: int) -> None:
        robot, random, rows, until = self.make(seed), np.random.default_rng([seed, 1]), [], 0.0
        low, high = np.transpose(self.design.limits)
        for time in DT * np.arange(round(log.seconds / DT)):
            if time >= until:
                shares = log.spoil(random.uniform(-1, 1, 2))
                command = log.vigour * shares * np.where(shares > 0, high, -low)
                until = time + random.uniform(*self.design.hold)
            state = robot.state
            robot.step(command)
            rows.append([time, *state, *robot.applied])
        table = np.array(rows)
        table[:, 7:] = np.roll(table[:, 7:], log.skew, axis=0)
        header = ",".join(["t", "x", "y", "yaw", "vx", "vy", "wz", *self.design.inputs])
        np.savetxt(path, table, fmt="%.6f", delimiter=",", header=header, comments="")

    def works(self, task: Task, model: Model, log: Log) -> bool:
        ends = trials.parks(task, model, self.make, count=5, seed=1)
        return all(np.all(np.less_equal(end, [*task.goal.tolerance.values()])) for end in ends)


class Other(NamedTuple):
    machine: type[Machine]
    trial: Callable
    bar: ArrayLike

    @property
    def flags(self) -> str:
        return self.machine.flags

    def record(self, path: Path, log: Log, seed: int) -> None:
        self.machine.record(path, log.seconds, seed, log.vigour, log.noise)

    def works(self, task: Task, model: Model, log: Log) -> bool:
        ends = self.trial(task, model, noise=log.noise)
        return all(np.all(np.less_equal(end, self.bar)) for end in ends)


ROBOTS: dict[str, Wheeled | Other] = {
    **{name: Wheeled(design) for name, design in DESIGNS.items()},
    "late": Wheeled(replace(DESIGNS["base"], delay=6)),
    "sticky": Wheeled(DESIGNS["base"], Sticky),
    "quadrotor": Other(Quadrotor, partial(trials.hovers, count=3), 0.05),
    "reacher": Other(Reacher, trials.reaches, 0.05),
    "cart-pole": Other(CartPole, trials.balances, (0.21, 0.1)),
}


def learn(folder: Path, robot: str, log: str, seed: int = 0) -> tuple[str, Task, Model | None]:
    """The verdict's grade, or `refused`; the task; and the model. `folder` keeps all of them."""
    stem = f"{robot}-{log}-{seed}".replace(" ", "")
    task, table, model, said = (
        folder / f"{stem}.{suffix}" for suffix in ("yaml", "csv", "safetensors", "txt")
    )
    if not said.exists():
        folder.mkdir(parents=True, exist_ok=True)
        task.unlink(missing_ok=True)
        _run("init", task, *ROBOTS[robot].flags.split())
        ROBOTS[robot].record(table, LOGS[log], seed)
        options = "--task", task, "--out", model, "--seed", seed
        said.write_text(_run("train", table, *options))
    if grade := re.search(r"^Verdict: (\w+)", said.read_text(), re.MULTILINE):
        return grade[1], load_task(task), load_model(model)
    return "refused", load_task(task), None


def _run(*words: object) -> str:
    with redirect_stdout(said := io.StringIO()), redirect_stderr(said), suppress(SystemExit):
        main([*map(str, words)])
    return said.getvalue()
