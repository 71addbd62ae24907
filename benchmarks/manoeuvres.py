"""Trials of doors, people, corners, reversing and a held robot, on the robots of robots.py.

    python benchmarks/manoeuvres.py MODELS [TRIAL ...]

MODELS is a folder for the tasks, logs and models, which `init` and `train` make if they are absent.
Exits with 1 if a bar is missed.
"""

import itertools
import math
import sys
from pathlib import Path

import numpy as np
from robots import DESIGNS, DT, Robot, learn

from mppi_dk import Controller, Status, obstacle_velocities
from mppi_dk.task import with_overrides

LONG = [[0.45, 0.25], [-0.45, 0.25], [-0.45, -0.25], [0.45, -0.25]]


class Trip:
    """A robot and its controller. `learned(name)` gives a robot's task and model."""

    def __init__(self, learned, name, pose=(0, 0, 0), seed=0, **settings):
        task, model = learned(name)
        self.controller = Controller(with_overrides(task, settings), model, seed)
        self.robot = Robot(DESIGNS[name], pose, seed)
        self.states = np.zeros((0, 6))

    def go(self, seconds, each_step=lambda time: None):
        """Gives whether it arrived."""
        controller, robot, states = self.controller, self.robot, []
        while len(states) * DT < seconds and controller.status is not Status.ARRIVED:
            each_step(len(states) * DT)
            states.append(robot.truth)
            robot.step(controller.step(robot.state, robot.applied))
        self.states = np.array([*states, robot.truth])
        return controller.status is Status.ARRIVED

    def gap(self, outline, points):
        """The least metres between a rectangle around the robot's origin and the points."""
        turned = np.exp(-1j * self.states[:, 2:3])
        seen = (points @ [1, 1j] - self.states[:, :2] @ [[1], [1j]]) * turned
        length, width = np.abs(outline).max(axis=0)
        return np.hypot(*np.maximum([abs(seen.real) - length, abs(seen.imag) - width], 0)).min()


def person(learned, seeds):
    """The velocity is given, or estimated at 10 Hz from detections with 2 cm of noise."""
    for estimated in False, True:
        runs = [
            _crossing(learned, *each, estimated)
            for each in itertools.product(range(seeds), (0.8, 1.3), (5, 6, 7))
        ]
        arrived, gaps = np.transpose(runs)
        yield (
            f"velocity {'estimated' if estimated else 'given'}: contact in {sum(gaps <= 0)} of "
            f"{len(runs)}, {arrived.sum():.0f} arrive, least gap {gaps.min():.2f} m",
            arrived.all() and gaps.min() > 0,
        )


def _crossing(learned, seed, speed, moment, estimated):
    trip, random = Trip(learned, "base", seed=seed, radius=0.25), np.random.default_rng(seed)
    seen = np.zeros((0, 5))

    def detect(time):
        nonlocal seen
        if not estimated:
            trip.controller.set_obstacles([[3, speed * (time - moment), 0.3, 0, speed]])
        elif round(time / DT) % 2 == 0:
            circles = [[*random.normal([3, speed * (time - moment)], 0.02), 0.3]]
            seen = np.hstack([circles, obstacle_velocities(circles, seen, 2 * DT)])
            trip.controller.set_obstacles(seen)

    trip.controller.set_path([[0, 0], [6, 0]])
    arrived = trip.go(40, detect)
    (x, y), times = trip.states[:, :2].T, DT * np.arange(len(trip.states))
    return arrived, np.hypot(x - 3, y - speed * (times - moment)).min() - 0.55


def door(learned, seeds):
    """A robot of 0.9 by 0.5 m, on a path through the door and to a goal that the wall hides."""
    for width, (name, start) in itertools.product(
        (0.9, 0.7), {"on a path": (0, 0, 0), "to a goal": (1, -1.5, 1)}.items()
    ):
        cells, half = np.zeros((120, 160), dtype=bool), round(width / 0.1)
        cells[: 60 - half, 80:82] = cells[60 + half :, 80:82] = True
        corners = np.argwhere(cells)[:, None, ::-1] + [[0, 0], [0, 1], [1, 0], [1, 1]]
        wall, arrived, gaps = 0.05 * corners.reshape(-1, 2) - [1, 3], 0, []
        for seed in range(seeds):
            trip = Trip(learned, "base", start, seed, footprint=LONG)
            trip.controller.set_grid(cells, 0.05, (-1, -3, 0))
            if name == "on a path":
                trip.controller.set_path([[0, 0], [6, 0]])
            else:
                trip.controller.set_goal([5, -1.5, 0])
            arrived += trip.go(60)
            gaps.append(trip.gap(LONG, wall))
        yield (
            f"{width} m, {name}: {arrived} of {seeds} pass, least gap {min(gaps):.3f} m",
            arrived == seeds and min(gaps) > 0,
        )


def reverse(learned, seeds):
    arrived, yaws = 0, []
    for seed in range(seeds):
        trip = Trip(learned, "base", seed=seed, path={"follow_yaw": True})
        trip.controller.set_path([[-x, 0, 0] for x in np.linspace(0, 3, 31)])
        arrived += trip.go(30)
        yaws.append(abs(trip.states[:, 2]).max())
    yield (
        f"{arrived} of {seeds} arrive, within {max(yaws):.3f} rad",
        arrived == seeds and max(yaws) <= 0.2,
    )


def corners(learned, seeds):
    square = [[0, 0], [2, 0], [2, 2], [0, 2], [0, 0]]
    rows = [[0, 0], [3, 0], [3, 0.3], [0, 0.3], [0, 0.6], [3, 0.6]]
    for name, path in ("square", np.array(square)), ("rows", np.array(rows)):
        line, results = np.linspace(path[:-1], path[1:], 600).reshape(-1, 2), []
        for seed in range(seeds):
            trip = Trip(learned, "base", seed=seed)
            trip.controller.set_path(path)
            arrived, track = trip.go(60), trip.states[:, :2] @ [[1], [1j]]
            off, missed = abs(track - line @ [1, 1j]).min(1), abs(track - path @ [1, 1j]).min(0)
            results.append([not arrived, off.max(), missed.max(), DT * len(track)])
        failed, off, missed, seconds = np.max(results, axis=0)
        yield (
            f"{name}: at most {off:.3f} m from the path and {missed:.3f} m from a corner, "
            f"in {seconds:.1f} s",
            not failed and max(off, missed) <= 0.08,
        )


def cusp(learned, seeds):
    """A car turns by a quarter circle forwards and one backwards."""
    turn = np.linspace(0, math.pi / 2, 25)
    forwards = np.column_stack([1.5 * np.sin(turn), 1.5 - 1.5 * np.cos(turn), turn])
    backwards = np.column_stack(
        [3 - 1.5 * np.cos(turn), 1.5 - 1.5 * np.sin(turn), turn + math.pi / 2]
    )
    errors = []
    for seed in range(seeds):
        trip = Trip(learned, "car", seed=seed, path={"follow_yaw": True})
        trip.controller.set_path(np.vstack([forwards, backwards]))
        trip.go(40)
        x, y, yaw = trip.states[-1, :3] - backwards[-1]
        errors.append([math.hypot(x, y), abs(math.remainder(yaw, math.tau))])
    good, (position, yaw) = np.sum(np.max(errors, axis=1) <= 0.15), np.max(errors, axis=0)
    yield f"{good} of {seeds}, within {position:.3f} m and {yaw:.3f} rad", good == seeds


def car_detour(learned, seeds):
    """A car starts nose first in a pocket, with its goal behind the pocket's end."""
    outline = [[0.65, 0.2], [-0.15, 0.2], [-0.15, -0.2], [0.65, -0.2]]
    wall = np.linspace(
        [[0, 0.6], [0, -0.6], [1.5, -0.6]], [[1.5, 0.6], [1.5, -0.6], [1.5, 0.6]], 60
    )
    wall, arrived, gaps = wall.reshape(-1, 2), 0, []
    for seed in range(seeds):
        trip = Trip(learned, "car", (0.4, 0, 0), seed, footprint=outline)
        trip.controller.set_obstacles(np.column_stack([wall, np.zeros(len(wall))]))
        trip.controller.set_goal([5, 0, 0])
        trip.go(60)
        arrived += math.dist(trip.states[-1, :2], (5, 0)) < 0.15
        trip.states[:, :2] += 0.25 * np.column_stack(
            [np.cos(trip.states[:, 2]), np.sin(trip.states[:, 2])]
        )
        gaps.append(trip.gap([[0.4, 0.2]], wall))
    yield (
        f"{arrived} of {seeds} arrive, least gap {min(gaps):.3f} m",
        arrived == seeds and min(gaps) > 0,
    )


def stall(learned, seeds):
    """The robot is held fast, and a planner sends a path from its measured place each second."""
    times = []
    for seed in range(seeds):
        trip, step = Trip(learned, "base", seed=seed), 0
        while trip.controller.status is not Status.STALLED and step * DT < 60:
            state = trip.robot.step([0, 0])
            if step % round(1 / DT) == 0:
                trip.controller.set_path(np.linspace(state[:2], [4, 0], 40))
            trip.controller.step(state)
            step += 1
        times.append(step * DT)
    yield f"`stalled` after at most {max(times):.2f} s", max(times) <= 12


TRIALS = {each.__name__: each for each in (person, door, reverse, corners, cusp, car_detour, stall)}
"""Each yields lines of figures, each with whether it meets the bar."""


def main(folder, *names):
    missed = False
    for name in names or TRIALS:
        for figures, met in TRIALS[name](lambda robot: learn(DESIGNS[robot], Path(folder)), 5):
            print(f"{name}, {figures}{'' if met else ' (MISSED)'}", flush=True)
            missed |= not met
    sys.exit(missed)


if __name__ == "__main__":
    main(*sys.argv[1:])
