"""Drives robots that brake badly along a path through a mapped wall, and prints the least gaps.

    python benchmarks/braking.py MODELS [ROBOT ...]

MODELS is a folder for the tasks, logs and models, which `init` and `train` make if they are absent.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from robots import DESIGNS, DT, Design, Robot, learn

from mppi_dk import Controller, Model, Task
from mppi_dk.task import with_overrides

WALL, RADIUS, SPEEDS = 8.0, 0.3, (0.3, 0.5, 0.75)
HEAVY = DESIGNS["heavy"]
ROBOTS = {
    "heavy": HEAVY,
    "ramped": DESIGNS["ramped"],
    "late": replace(HEAVY, name="late", delay=8, acceleration=(0.6, 1.2)),
    "loaded": replace(HEAVY, name="loaded", acceleration=(0.12, 0.6), hold=(1, 10)),
}


def least_gap(design: Design, task: Task, model: Model, speed: float, seed: int = 0) -> float:
    """Metres between the robot's edge and the wall, at the nearest."""
    settings = {"radius": RADIUS, "path": {"speed": speed, "detour": 0}}
    controller = Controller(with_overrides(task, settings), model, seed)
    cells = np.zeros((400, 280))
    cells[:, 200:204] = 100
    controller.set_grid(cells, 0.05, (WALL - 10, -10, 0))
    controller.set_path([[0, 0], [WALL + 3, 0]])
    robot, farthest = Robot(design, seed=seed), 0.0
    for _ in range(round((WALL / speed + 20) / DT)):
        robot.step(controller.step(robot.state, robot.applied))
        farthest = max(farthest, robot.truth[0])
    return WALL - RADIUS - farthest


def main(folder: str, *names: str) -> None:
    for name in names or ROBOTS:
        task, model = learn(ROBOTS[name], Path(folder))
        gaps = (f"{least_gap(ROBOTS[name], task, model, v):.2f} m from {v} m/s" for v in SPEEDS)
        print(f"{name}: {', '.join(gaps)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
