"""Contacts with walkers who ignore the robot, beside a dynamic window controller.

    python benchmarks/crowd.py MODELS [RUNS]

MODELS is a folder for the robots' tasks, logs and models, which are made if they are absent.
Walkers are reported at 10 Hz and 0.1 s late: as circles with 3 cm of noise, or by a lidar.
The rival gets the same circles and velocities, and the best of its settings for each row.
"""

import itertools
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from robots import DESIGNS, DT, Robot, learn

from mppi_dk import Controller, obstacle_velocities
from mppi_dk.task import with_overrides

LENGTH, RADIUS, WALKER, PERIOD = 12.0, 0.3, 0.25, 0.1
BEAMS = np.exp(1j * np.radians(np.arange(0, 360, 0.5)))


@dataclass(frozen=True)
class Scene:
    name: str
    walkers: int
    half_width: float
    walled: bool
    """In a corridor, walkers go from end to end. Elsewhere they go between random places."""


SCENES = Scene("A square, 12 walkers", 12, 3.5, False), Scene("A 3 m corridor, 4", 4, 1.5, True)
SPEEDS = {"jackal": 1.0, "base": 0.5, "car": 1.0}


class Walkers:
    """Places and velocities are complex numbers. Each walker turns towards an aim at 3 m/s²."""

    def __init__(self, scene, seed):
        self.scene = scene
        self.random = np.random.default_rng(seed)
        self.places = self.anywhere()
        self.aims = self.next_aims()
        self.paces = self.random.uniform(0.6, 1.4, scene.walkers)
        self.velocities = np.zeros(scene.walkers, complex)

    def anywhere(self):
        side = self.scene.half_width - 2 * WALKER
        return self.random.uniform([2, -side], [LENGTH - 1, side], (self.scene.walkers, 2)) @ [
            1,
            1j,
        ]

    def next_aims(self):
        aims = self.anywhere()
        ends = np.where(self.places.real > LENGTH / 2, -6, LENGTH + 6)
        return ends + 1j * aims.imag if self.scene.walled else aims

    def step(self):
        self.aims = np.where(abs(self.aims - self.places) < 0.4, self.next_aims(), self.aims)
        change = self.paces * np.exp(1j * np.angle(self.aims - self.places)) - self.velocities
        self.velocities = self.velocities + change / np.maximum(abs(change) / (3 * DT), 1)
        self.places = self.places + DT * self.velocities


def rows(places):
    return np.column_stack([places.real, places.imag])


def detected(places, last, random):
    circles = np.column_stack([random.normal(rows(places), 0.03), [WALKER] * len(places)])
    return np.hstack([circles, obstacle_velocities(circles, last, PERIOD)])


class Ours:
    def __init__(self, task, model, scene, lidar):
        self.controller = Controller(task, model)
        self.controller.set_path([[0, 0], [LENGTH, 0]])
        self.scene = scene
        self.see = self.scan if lidar else self.detect
        self.last = []
        if scene.walled and not lidar:
            cells = np.pad(
                np.zeros((round(40 * scene.half_width), 500), bool), 1, constant_values=1
            )
            self.controller.set_grid(cells, 0.05, (-6, -scene.half_width - 0.05, 0))

    def detect(self, places, position, random):
        self.last = detected(places, self.last, random)
        self.controller.set_obstacles(self.last, age=PERIOD)

    def scan(self, places, position, random):
        local = (places[:, None] - position) / BEAMS
        depth = np.sqrt(np.maximum(WALKER**2 - local.imag**2, 0))
        ranges = np.where((depth > 0) & (local.real > depth), local.real - depth, 12).min(axis=0)
        if self.scene.walled:
            room = self.scene.half_width - np.sign(BEAMS.imag) * position.imag
            ranges = np.minimum(ranges, room / np.maximum(abs(BEAMS.imag), 1e-9))
        ends = rows(position + BEAMS * random.normal(ranges, 0.02))
        sensor = position.real, position.imag
        hit = ranges < 12
        self.controller.set_points(ends[hit], sensor=sensor, clear=ends[~hit], age=PERIOD)

    def step(self, state):
        return self.controller.step(state)


class Window:
    """Takes the best of 11 by 15 commands, each held for a while and then straightened."""

    def __init__(self, design, speed, scene, distance, weight):
        self.design = design
        self.scene = scene
        self.distance = distance
        self.weight = weight
        self.last = []
        speeds = np.linspace(design.limits[0][0], speed, 11)
        self.commands = np.array([*itertools.product(speeds, np.linspace(*design.limits[1], 15))])
        self.times = 0.15 * np.arange(1, 17)[:, None]

    def see(self, places, position, random):
        self.last = detected(places, self.last, random)
        x, y, _, vx, vy = self.last.T
        self.ahead = x + 1j * y + (self.times + PERIOD) * (vx + 1j * vy)

    def step(self, state):
        wanted, turns = self.commands.T
        most = self.design.acceleration[0] * self.times
        speeds = state[3] + np.clip(wanted - state[3], -most, most)
        rates = speeds * np.tan(turns) / self.design.wheelbase if self.design.wheelbase else turns
        yaws = state[2] + 0.15 * np.cumsum(rates * (self.times < 1), axis=0)
        ways = complex(*state[:2]) + 0.15 * np.cumsum(speeds * np.exp(1j * yaws), axis=0)
        gaps = abs(ways[..., None] - self.ahead[:, None]).min(axis=2) - RADIUS - WALKER
        costs = self.weight * np.maximum(self.distance - gaps, 0) ** 2 * np.exp(-self.times)
        costs += 1e3 * self.scene.walled * (abs(ways.imag) > self.scene.half_width - RADIUS - 0.1)
        return self.commands[(costs + abs(ways - LENGTH) / len(ways)).sum(axis=0).argmin()]


def cross(design, scene, driver, seed):
    """Contacts, those made at over 0.2 m/s towards the walker, touched walls, and the seconds."""
    robot = Robot(design, seed=seed)
    walkers = Walkers(scene, seed)
    report = walkers.places, 0j
    noise = np.random.default_rng([seed, 1])
    touching = np.zeros(scene.walkers, bool)
    contacts = driven = wall = 0
    for step in range(round(90 / DT)):
        if step % round(PERIOD / DT) == 0:
            driver.see(*report, noise)
            report = walkers.places, complex(*robot.truth[:2])
        robot.step(driver.step(robot.state))
        walkers.step()
        x, y, yaw, speed, *_ = robot.truth
        local = (walkers.places - complex(x, y)) * np.exp(-1j * yaw)
        new = (abs(local) < RADIUS + WALKER) & ~touching
        touching = abs(local) < RADIUS + WALKER
        contacts += new.sum()
        driven += (new & (speed * local.real > 0.2 * abs(local))).sum()
        wall |= scene.walled and abs(y) > scene.half_width - RADIUS
        if abs(complex(x, y) - LENGTH) < 0.5:
            break
    return contacts, driven, wall, DT * step


def score(design, scene, runs, kind, *arguments):
    totals = np.sum([cross(design, scene, kind(*arguments), seed) for seed in range(runs)], axis=0)
    return *totals[:3].astype(int), round(totals[3] / runs, 1)


def main(folder, runs=20):
    print("Contacts, those while driving at the walker, runs that touch a wall, mean seconds")
    print("| Robot | Scene | Circles | Lidar | Rival |\n|---|---|---|---|---|")
    for name, speed in SPEEDS.items():
        design = DESIGNS[name]
        task, model = learn(design, Path(folder))
        task = with_overrides(task, {"radius": RADIUS, "path": {"speed": speed}})
        for scene in SCENES:
            trial = design, scene, int(runs)
            cells = [score(*trial, Ours, task, model, scene, lidar) for lidar in (False, True)]
            settings = itertools.product((0.3, 0.6), (3, 15))
            rivals = [score(*trial, Window, design, speed, scene, *each) for each in settings]
            cells.append(min(rivals, key=lambda each: each[0] + each[3]))
            texts = [", ".join(map(str, cell)) for cell in cells]
            print("|", " | ".join([name, scene.name, *texts]), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
