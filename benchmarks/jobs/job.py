"""What the jobs share: a robot's way from a log to a controller, and the tuning of its rival."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from mppi_dk import load_model, load_task

TUNING_SEEDS, SCORED_SEEDS = (10,), (0, 1, 2)
EVALUATIONS = 30
"""Runs of the job that tuning takes, for each gain of the rival."""


@dataclass(frozen=True)
class Kind:
    """A robot, as its owner would bring it."""

    name: str
    columns: str
    """Those of its log, after the time."""
    dt: float
    record: Callable[[], Iterable]
    """Gives a row of states and commands for each period."""
    options: tuple[str, ...] = ()
    """Of `init --from`."""

    def learned(self, folder, label="", settings=()):
        """The task and the model that `init` and `train` make, unless the folder holds them."""
        log, task = (folder / f"{self.name}.{suffix}" for suffix in ("csv", "yaml"))
        model = folder / f"{self.name}{label}.safetensors"
        if not task.exists():
            rows = np.array([*self.record()])
            table = np.c_[self.dt * np.arange(len(rows)), rows]
            np.savetxt(log, table, "%.6f", ",", header=f"t,{self.columns}", comments="")
            _run("init", task, "--from", log, *self.options)
        if not model.exists():
            _run("train", log, "--task", task, "--out", model, *(f"--set={s}" for s in settings))
        return load_task(task), load_model(model)


@dataclass(frozen=True)
class Job:
    kind: Kind
    title: str
    run: Callable
    """Takes a driver with the methods of a `Controller`, and a seed. Lower is better."""
    rival: Callable
    """Makes such a driver from its gains."""
    gains: dict[str, float]
    """Where their tuning starts."""
    settings: dict = field(default_factory=dict)
    """What the job tells our controller, such as its speed."""

    def score(self, make_driver, seeds=SCORED_SEEDS):
        with np.errstate(all="ignore"):
            return float(np.mean([self.run(make_driver(seed), seed) for seed in seeds]))

    def tuned_rival(self, folder: Path):
        """The rival with the best gains for this very job that Nelder and Mead's search finds."""
        path = folder / f"{self.kind.name} {self.title}.json"
        if not path.exists():
            path.write_text(json.dumps(self._tune()))
        return lambda seed: self.rival(**json.loads(path.read_text()))

    def _tune(self):
        def gains(logarithms):
            values = np.exp(logarithms) * [*self.gains.values()]
            return dict(zip(self.gains, values.tolist(), strict=True))

        def error(logarithms):
            score = self.score(lambda seed: self.rival(**gains(logarithms)), TUNING_SEEDS)
            return np.nan_to_num(score, nan=1e9, posinf=1e9)

        count = len(self.gains)
        simplex = np.vstack([np.zeros(count), 0.4 * np.eye(count)])
        options = {"maxfev": EVALUATIONS * count, "initial_simplex": simplex, "adaptive": True}
        return gains(minimize(error, simplex[0], method="Nelder-Mead", options=options).x)


class Timed:
    """The base of a rival that follows the first `size` states of a timed reference."""

    dt: float
    size: int

    def set_trajectory(self, times, states):
        places = np.asarray(states)[:, : self.size]
        rates = np.gradient(places, self.dt, axis=0)
        self._reference = np.array([places, rates, np.gradient(rates, self.dt, axis=0)])
        self._clock = -1

    def set_goal(self, goal, velocity=0.0):
        times = self.dt * np.arange(round(1 / self.dt))
        self.set_trajectory(times, np.asarray(goal) + times[:, None] * velocity)

    def wanted(self, lead):
        """A period on: the place now, and the rate and the acceleration in `lead` seconds."""
        self._clock += 1
        last = self._reference.shape[1] - 1
        ahead = min(self._clock + lead / self.dt, last - 1e-6)
        before, after = self._reference[1:, int(ahead) : int(ahead) + 2].swapaxes(0, 1)
        return self._reference[0, min(self._clock, last)], *before + ahead % 1 * (after - before)


def random_commands(random, low, high, count, holds):
    """Commands of all sizes, each held for a number of steps within `holds`."""
    draws = random.uniform(low, high, (count, len(low)))
    draws *= random.choice([0, 0.25, 0.5, 1, 1, 1], (count, 1))
    return draws.repeat(random.integers(*holds, count), axis=0)[:count]


def wander(random, low, high, count, dt, pace):
    """Smooth places, rates and accelerations, each (count, k), between random points."""
    place = (np.asarray(low) + high) / 2
    rate = 0 * place
    rows = []
    for step in range(count):
        if step % round(2.2 / dt) == 0:
            goal = random.uniform(low, high)
            speed = pace * random.uniform(0.5, 1)
        acceleration = speed**2 * (goal - place) - 2 * speed * rate
        rate = rate + dt * acceleration
        place = place + dt * rate
        rows.append([place, rate, acceleration])
    return np.swapaxes(rows, 0, 1)


def logged(robot, commands):
    for command in commands:
        yield np.r_[robot.state, command]
        robot.step(command)


def piloted(robot, pilot, places, dither):
    """The log of a pilot that follows some places, with `dither` added to its commands."""
    pilot.set_trajectory(None, places)
    for noise in dither:
        command = np.clip(pilot.step(robot.state) + noise, robot.low, robot.high)
        yield np.r_[robot.state, command]
        robot.step(command)


def ease_in(times, seconds):
    """A clock that starts from a standstill."""
    return np.where(times < seconds, times**2 / (2 * seconds), times - seconds / 2)


def wrap(angle):
    return (angle + np.pi) % (2 * np.pi) - np.pi


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def _run(*words):
    done = subprocess.run(
        [sys.executable, "-m", "mppi_dk", *map(str, words)], capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(done.stderr)
