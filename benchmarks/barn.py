"""Drives a robot of the Jackal's size through the worlds of the BARN challenge, and draws them.

    python benchmarks/barn.py WORLDS MODELS [--robot jackal] [--sense map] [--picture FILE]

WORLDS is a folder with posts.csv (world, x, y), paths.csv (world, x, y) and worlds.csv (world,
reference_length). MODELS is a folder for the task, the log and the model, which `init` and `train`
make if they are absent. The only other settings are the footprint and `path.speed`.
"""

import argparse
import math
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from robots import DESIGNS, DT, Design, Robot, learn

from mppi_dk import Controller, Task
from mppi_dk.arrays import Array
from mppi_dk.plants import Plant
from mppi_dk.plants.diff_drive import DiffDrive
from mppi_dk.task import with_overrides

POST = 0.075
HALF = np.array([0.254, 0.215])
FOOTPRINT = HALF * [[1, 1], [-1, 1], [-1, -1], [1, -1]]
START, GOAL = (-2.25, 3.0, math.pi / 2), (-2.25, 13.0, math.pi / 2)
SECONDS, NEAR = 60, 1.0
RESOLUTION, CORNER, SHAPE = 0.05, (-6.0, -1.0, 0.0), (320, 150)

BEARINGS = np.radians(np.linspace(-135, 135, 720))
RANGE, RANGE_NOISE, SCAN_STEPS = 10.0, 0.01, 2
"""The lidar, which scans at 10 Hz."""

SENSES = {
    "map": "the grid and the world's path",
    "lidar": "a lidar and the goal",
    "lidar-path": "a lidar and the world's path",
}


@dataclass(frozen=True)
class World:
    name: int
    posts: Array
    path: Array
    reference_length: float

    def cells(self) -> Array:
        """A cell is occupied if its centre is in a post."""
        cells = np.zeros(SHAPE, dtype=bool)
        around = np.indices((5, 5)).reshape(2, -1).T - 2
        near = ((self.posts - CORNER[:2]) // RESOLUTION).astype(int)[:, None] + around
        centres = (near + 0.5) * RESOLUTION + CORNER[:2]
        solid = near[np.linalg.norm(centres - self.posts[:, None], axis=-1) <= POST]
        solid = solid[((solid >= 0) & (solid < SHAPE[::-1])).all(axis=1)]
        cells[solid[:, 1], solid[:, 0]] = True
        return cells

    def gap(self, pose: Array) -> float:
        """Metres between the robot's rectangle and the nearest post."""
        seen = (self.posts @ [1, 1j] - complex(*pose[:2])) * np.exp(-1j * pose[2])
        outside = np.maximum(np.abs([seen.real, seen.imag]) - HALF[:, None], 0)
        return float(np.hypot(*outside).min() - POST)

    def ranges(self, pose: Array) -> Array:
        """Of each beam. Infinite for one that hits nothing."""
        seen = (self.posts @ [1, 1j] - complex(*pose[:2])) * np.exp(-1j * pose[2])
        spread = np.arcsin(np.minimum(POST / abs(seen), 1))
        first, last = (BEARINGS.searchsorted(np.angle(seen) + side * spread) for side in (-1, 1))
        post = np.repeat(np.arange(len(seen)), last - first)
        beam = np.arange(len(post)) - (np.cumsum(last - first) - last)[post]
        along = seen[post] * np.exp(-1j * BEARINGS[beam])
        ranges = np.full(len(BEARINGS), np.inf)
        np.minimum.at(ranges, beam, along.real - np.sqrt(np.maximum(POST**2 - along.imag**2, 0)))
        return np.where(ranges < RANGE, ranges, np.inf)


@dataclass(frozen=True)
class Run:
    world: World
    states: Array
    gap: float

    @property
    def seconds(self) -> float:
        return DT * len(self.states)

    @property
    def outcome(self) -> str:
        arrived = math.dist(self.states[-1, :2], GOAL[:2]) < NEAR
        return "collision" if self.gap <= 0 else "success" if arrived else "timeout"

    @property
    def score(self) -> float:
        best = self.world.reference_length / 2
        return best / np.clip(self.seconds, 2 * best, 8 * best) * (self.outcome == "success")


def read_worlds(folder: Path) -> list[World]:
    posts, paths, worlds = (
        np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1, ndmin=2)
        for name in ("posts", "paths", "worlds")
    )
    return [
        World(int(name), posts[posts[:, 0] == name, 1:], paths[paths[:, 0] == name, 1:], length)
        for name, length in worlds
    ]


def scan(controller: Controller, world: World, robot: Robot, random: np.random.Generator) -> None:
    """The beams leave the true pose, and their ends are placed by the measured one."""
    ranges = world.ranges(robot.truth) + random.normal(0, RANGE_NOISE, len(BEARINGS))
    ends = np.fmin(ranges, RANGE)[:, None] * np.column_stack([np.cos(BEARINGS), np.sin(BEARINGS)])
    hit = np.isfinite(ranges)
    controller.set_points(ends[hit], robot.state[:3], sensor=(0, 0), clear=ends[~hit])


def drive(controller: Controller, design: Design, world: World, sense: str, seed: int = 0) -> Run:
    if sense == "lidar":
        controller.set_goal(GOAL)
        controller.set_speed_limit(controller.task.path.speed)  # A goal has no pace of its own.
    else:
        controller.set_path(world.path)
    if sense == "map":
        controller.set_grid(world.cells(), RESOLUTION, CORNER)
    robot, random = Robot(design, START, seed), np.random.default_rng(seed)
    states, gap = [], math.inf
    for step in range(round(SECONDS / DT)):
        if sense != "map" and step % SCAN_STEPS == 0:
            scan(controller, world, robot, random)
        robot.step(controller.step(robot.state, robot.applied))
        states.append(robot.truth)
        gap = min(gap, world.gap(robot.truth))
        if gap <= 0 or math.dist(robot.truth[:2], GOAL[:2]) < NEAR:
            break
    return Run(world, np.array(states), gap)


def as_commanded(task: Task) -> Plant:
    """The model of a robot that has its commanded velocity at once."""
    return DiffDrive(dt=task.dt, gain=(1, 1), delay=0, lag=(1e-6, 1e-6))


def draw(runs: list[Run], file: Path, columns: int = 10) -> None:
    from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
    from matplotlib.figure import Figure

    columns = min(columns, len(runs))
    rows = math.ceil(len(runs) / columns)
    figure = Figure((1.5 * columns + 0.8, 2.9 * rows), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False)
    top = max(run.states[:, 3].max() for run in runs)
    for axes in panels.flat:
        axes.set(xlim=(-4.6, 0.1), ylim=(2.4, 10.6), aspect="equal")
        axes.axis("off")
    for axes, run in zip(panels.flat, runs, strict=False):
        size, placing = 2 * POST, {"offsets": run.world.posts, "offset_transform": axes.transData}
        axes.add_collection(EllipseCollection(size, size, 0, units="xy", color="0.3", **placing))
        poses = run.states[::10]
        corners = (FOOTPRINT @ [1, 1j]) * np.exp(1j * poses[:, 2:3]) + poses[:, :2] @ [[1], [1j]]
        outlines = np.stack([corners.real, corners.imag], axis=-1)
        axes.add_collection(PolyCollection(outlines, facecolor="none", edgecolor="0.6", lw=0.5))
        steps = np.stack([run.states[:-1, :2], run.states[1:, :2]], axis=1)
        track = LineCollection(steps, array=run.states[1:, 3], clim=(0, top), capstyle="round")
        axes.add_collection(track)
        succeeded = run.outcome == "success"
        title = f"World {run.world.name}: {f'{run.seconds:.1f} s' if succeeded else run.outcome}"
        axes.set_title(title, fontsize=9, color="black" if succeeded else "red")
    figure.colorbar(track, ax=panels, label="speed (m/s)", shrink=min(2 / rows, 0.8), aspect=30)
    figure.savefig(file, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("worlds", type=Path)
    parser.add_argument("models", type=Path)
    parser.add_argument("--robot", choices=DESIGNS, default="jackal")
    parser.add_argument("--sense", choices=SENSES, default="map", help=str(SENSES))
    parser.add_argument("--speed", type=float, default=1.5)
    parser.add_argument("--as-commanded", action="store_true", help="plan without the model")
    parser.add_argument("--only", type=int, nargs="+", help="these worlds")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--picture", type=Path)
    given, runs = parser.parse_args(), []
    try:
        worlds = [
            each for each in read_worlds(given.worlds) if each.name in (given.only or [each.name])
        ]
    except (OSError, ValueError) as error:
        sys.exit(f"{given.worlds}: {error}")
    design = DESIGNS[given.robot]
    task, model = learn(design, given.models)
    task = with_overrides(task, {"footprint": FOOTPRINT.tolist(), "path": {"speed": given.speed}})
    for world in worlds:
        controller = Controller(
            task, as_commanded(task) if given.as_commanded else model, given.seed
        )
        runs.append(run := drive(controller, design, world, given.sense, given.seed))
        line = (
            f"{run.outcome} after {run.seconds:.1f} s, gap {run.gap:.3f} m, score {run.score:.3f}"
        )
        print(f"world {world.name}: {line}", file=sys.stderr)
    if not runs:
        sys.exit(f"{given.worlds}: no such worlds")
    outcomes = [run.outcome for run in runs]
    top = max(run.states[:, 3].max() for run in runs)
    score, gap = np.mean([run.score for run in runs]), min(run.gap for run in runs)
    print(
        f"{given.robot}, with {SENSES[given.sense]}: {outcomes.count('success')} of {len(runs)} "
        f"worlds, {outcomes.count('collision')} collisions, score "
        f"{score:.3f}, least gap {gap:.3f} m, top speed {top:.2f} m/s"
    )
    if given.picture:
        draw(runs, given.picture)


if __name__ == "__main__":
    main()
