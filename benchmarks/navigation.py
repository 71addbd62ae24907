"""How well paths are followed and obstacles avoided.

    python benchmarks/navigation.py [CHECK...] [--fields N] [--laps N] [--models FOLDER]

Exits with 1 if a bar is missed.
"""

import argparse
import itertools
import math
import sys
from pathlib import Path

import numpy as np
from scipy import ndimage, optimize, spatial

import mppi_dk
from mppi_dk import Controller, Status
from mppi_dk.logs import Episode
from mppi_dk.plants import Plant, Simulation, make_plant
from mppi_dk.plants.legged import Legged
from mppi_dk.task import PLANAR
from mppi_dk.training import collect, train

RESOLUTION, CORNER, SHAPE = 0.05, (-1.0, -3.0, 0.0), (120, 200)
GOAL, NORTH_EAST = (8.0, 0.0, 0.0), (0.0, 0.0, math.pi / 4)
CELLS = np.stack(np.indices(SHAPE)[::-1], axis=-1) * RESOLUTION + RESOLUTION / 2 + CORNER[:2]


def drive(controller, simulation, duration):
    """The true states until the robot arrives, and the last status."""
    states = []
    for _ in range(round(duration / controller.task.dt)):
        state = simulation.step(controller.step(simulation.state))
        states.append(simulation.robot.truth if hasattr(simulation, "robot") else state)
        if controller.status is Status.ARRIVED:
            break
    return np.array(states), controller.status


def from_circles(points, circles):
    return (np.linalg.norm(points[..., None, :2] - circles[:, :2], axis=-1) - circles[:, 2]).min(-1)


def from_cells(points, occupied):
    outside = np.maximum(abs(points[:, None, :2] - CELLS[occupied]) - RESOLUTION / 2, 0)
    return np.linalg.norm(outside, axis=-1).min(axis=-1)


def random_field(seed):
    """14 circles on 6 m by 5 m, drawn until a way 0.9 m wide leads from the start to the goal."""
    random = np.random.default_rng(seed)
    while True:
        circles = random.uniform([1, -2.5, 0.15], [7, 2.5, 0.55], (14, 3))
        regions, _ = ndimage.label(from_circles(CELLS, circles) > 0.45)
        if regions[60, 20] == regions[60, 180] != 0:
            return circles


def meet(task, model, circles, form, by_path, seed, duration):
    """Cross the circles, given in a form. Gives the states, the status and the least clearance."""
    controller = Controller(task, model, seed)
    controller.set_path([[0, 0], GOAL[:2]]) if by_path else controller.set_goal(GOAL)
    occupied = from_circles(CELLS, circles) < 0
    if form == "grid":
        controller.set_grid(occupied, RESOLUTION, CORNER)
    else:
        controller.set_obstacles(circles)
    states, status = drive(controller, Simulation(make_plant(task), np.zeros(6)), duration)
    gaps = from_cells(states, occupied) if form == "grid" else from_circles(states, circles)
    return states, status, gaps.min() - task.radius


def fields(models, arguments):
    """Odd seeds are sent along a straight path, and even ones to a goal."""
    task, model, count = mppi_dk.load_task("go1"), models("go1"), arguments.fields
    for form in ("circles", "grid"):
        runs = [
            meet(task, model, random_field(seed), form, seed % 2, seed, 45) for seed in range(count)
        ]
        times = [len(states) * task.dt for states, status, _ in runs if status is Status.ARRIVED]
        gaps = np.array([gap for _, _, gap in runs])
        yield (
            f"{form}: {len(times)} of {count} arrive, in {np.median(times):.1f} s at the median; "
            f"{(gaps <= 0).sum()} collide; least clearance {gaps.min():.3f} m",
            len(times) >= 0.95 * count and gaps.min() > 0,
        )


def wall(models, arguments):
    task, model = mppi_dk.load_task("go1"), models("go1")
    circles = np.array([[4, y, 0.2] for y in np.arange(-10, 10, 0.2)])
    for form, by_path in itertools.product(["circles", "grid"], [False, True]):
        states, status, gap = meet(task, model, circles, form, by_path, 0, 20)
        speed = math.hypot(*states[-1, 3:5])
        yield (
            f"{form}, {'on a path' if by_path else 'to a goal'}: {status}, at {speed:.3f} m/s, "
            f"least clearance {gap:.3f} m",
            status is Status.BLOCKED and gap > 0 and speed < 0.01,
        )


class Lag(Plant):
    """A boat whose speed and turn rate follow its thrust with a first-order lag."""

    states = PLANAR
    inputs = ("left", "right")

    gains: tuple[float, float]
    time_constants: tuple[float, float]

    def step(self, x, u):
        vx = self.lagged(x.vx, self.gains[0] * (u.left + u.right), self.time_constants[0])
        wz = self.lagged(x.wz, self.gains[1] * (u.right - u.left), self.time_constants[1])
        return self.moved(x, vx, 0.0 * x.vy, wz)

    @classmethod
    def fitted(cls, task, episodes):
        """The one that best predicts the episodes' speeds and turn rates over 3 s."""
        states = np.array([episode.states[:31] for episode in episodes])
        inputs = np.array([episode.inputs[:30] for episode in episodes]).swapaxes(0, 1)

        def errors(values):
            simulation = Simulation(
                cls(dt=task.dt, gains=values[:2], time_constants=values[2:]), states[:, 0]
            )
            predicted = np.stack([simulation.step(u) for u in inputs], axis=1)
            return (predicted - states[:, 1:])[..., [3, 5]].ravel()

        best = optimize.least_squares(errors, np.ones(4), bounds=(0.01, 100)).x
        return cls(dt=task.dt, gains=best[:2], time_constants=best[2:])


def lemniscate(half_width, points=400):
    """It starts and ends at its crossing, heading north-east."""
    angle = np.linspace(0, math.tau, points)
    sine, cosine = np.sin(angle), np.cos(angle)
    return half_width * np.column_stack([sine, sine * cosine]) / (1 + cosine**2)[:, None]


def lap(task, model, simulation, half_width, seed):
    """The cross-track RMS, and the mean speed, up to where the robot starts to park."""
    controller, positions = Controller(task, model, seed), []
    controller.set_path(lemniscate(half_width))
    length = controller.navigation.remaining
    while controller.navigation.remaining > task.path.handover:
        positions.append(drive(controller, simulation, task.dt)[0][0, :2])
        if len(positions) * task.dt * task.path.speed > 3 * length:
            break
    offsets, _ = spatial.KDTree(lemniscate(half_width, 100_000)).query(positions)
    covered = length - controller.navigation.remaining
    return math.sqrt(np.mean(offsets**2)), covered / (len(positions) * task.dt)


def compare(task, learned, naive, simulate, half_width, laps):
    (ours, fast), (theirs, slow) = (
        np.mean([lap(task, model, simulate(seed), half_width, seed) for seed in range(laps)], 0)
        for model in (learned, naive)
    )
    return (
        f"cross-track RMS {ours:.4f} m at {fast:.2f} m/s; naive {theirs:.4f} m at {slow:.2f} m/s; "
        f"ratio {ours / theirs:.2f}",
        ours <= theirs / 2,
    )


def boat_eight(models, arguments):
    task = mppi_dk.load_task("boat", {"path": {"speed": 1.5}})

    def afloat(seed):
        return Simulation(make_plant(task), [*NORTH_EAST, 0, 0, 0])

    yield compare(task, models("boat"), Lag.fitted(task, collect(task)), afloat, 12, arguments.laps)


def go1_eight(models, arguments):
    """On the MuJoCo Go1, with a model of ten minutes of commands held for up to 2 s each."""
    from mppi_dk.go1.robot import RobotSettings, RobotSimulation

    task = mppi_dk.load_task("go1", {"path": {"speed": 0.7}})

    def walking(seed):
        return RobotSimulation(task.dt, NORTH_EAST, RobotSettings(seed=seed))

    def record():
        simulation, random = walking(100), np.random.default_rng(0)
        states, inputs = [simulation.state], []
        while len(inputs) < 12_000:
            command = random.uniform(task.low, task.high) * random.choice([1, 1, 0.5])
            for _ in range(random.integers(1, 41)):
                inputs.append(command)
                states.append(simulation.step(command))
        return [Episode(np.array(states), np.array(inputs))]

    obedient = Legged(dt=task.dt, gain=(1, 1, 1), delay=(0, 0, 0), lag=(1e-6,) * 3, slip=0)
    yield compare(task, models("go1", "mujoco", record), obedient, walking, 2.5, arguments.laps)


CHECKS = {check.__name__: check for check in (fields, wall, boat_eight, go1_eight)}
"""Each yields lines of figures, each with whether it meets the bar."""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", default=list(CHECKS))
    parser.add_argument("--fields", type=int, default=100)
    parser.add_argument("--laps", type=int, default=3)
    parser.add_argument("--models", type=Path, help="keep the trained models here, and reuse them")
    arguments, known, missed = parser.parse_args(), {}, False

    def models(name, source=None, record=None):
        task, label = mppi_dk.load_task(name), f"{name}-{source}" if source else name
        path = arguments.models and arguments.models / f"{label}.safetensors"
        if path and path.exists():
            return mppi_dk.load_model(path)
        if label not in known:
            known[label] = train(task, record() if record else collect(task))
        if path:
            mppi_dk.save_model(known[label], path)
        return known[label]

    for name in arguments.checks:
        for figures, met in CHECKS[name](models, arguments):
            print(f"{name}, {figures}{'' if met else ' (MISSED)'}", flush=True)
            missed |= not met
    sys.exit(missed)


if __name__ == "__main__":
    main()
