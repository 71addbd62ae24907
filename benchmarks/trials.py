"""Jobs for the robots of `robots.py` and `machines.py`, scored on their true state."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from machines import CartPole, Quadrotor, Reacher
from numpy.typing import ArrayLike

from mppi_dk import Controller, Model, Status, Task
from mppi_dk.arrays import Array

Make = Callable[..., Any]
"""Gives a wheeled robot at the origin, from a `seed`."""

STAY = 2.0
"""Seconds at the goal, by the controller's own account, after which a parking run ends."""


def drive(
    task: Task, model: Model, robot: Any, goal: ArrayLike, seconds: float, seed: int
) -> Array:
    """The true errors from the goal, (steps, n)."""
    controller, truths, stayed = Controller(task, model, seed), [], 0.0
    controller.set_goal(goal)
    state = robot.state
    while len(truths) * task.dt < seconds and not (task.goal.rest and stayed > STAY):
        state = robot.step(controller.step(state, getattr(robot, "applied", None)))
        truths.append(robot.truth.copy())
        stayed = stayed + task.dt if controller.status is Status.ARRIVED else 0.0
        if not np.abs(state).max() < 1e3:
            break
    return task.difference(np.array(truths), controller.goal)


def straight(task: Task, model: Model, make: Make) -> Iterator[tuple[float, float]]:
    """To goals 1, 3 and 6 m ahead: the overshoot, and the last distance."""
    for seed, distance in enumerate((1, 3, 6)):
        errors = drive(task, model, make(seed=seed), [distance, 0, 0], 40, seed)
        yield max(errors[:, 0].max(), 0), math.hypot(*errors[-1, :2])


def parks(
    task: Task, model: Model, make: Make, count: int = 10, seed: int = 0
) -> Iterator[tuple[float, float]]:
    """To random poses within 4 m each way, in 60 s: the last distance and error of the heading."""
    goals = np.random.default_rng([seed, 2]).uniform(-1, 1, (count, 3)) * [4, 4, np.pi]
    for index, goal in enumerate(goals):
        last = drive(task, model, make(seed=index), goal, 60, index)[-1]
        yield math.hypot(*last[:2]), abs(last[2])


def hovers(task: Task, model: Model, count: int = 6, noise: float = 0) -> Iterator[float]:
    """At goals 1 to 3 m away, from headings all round: the farthest in the last 2 of 10 s."""
    random = np.random.default_rng(3)
    for seed, distance in enumerate(np.linspace(3, 1, count)):
        way, start = random.standard_normal(3), np.zeros(12)
        start[5] = math.remainder(3 + math.tau * seed / count, math.tau)
        goal = np.append(distance * way / np.linalg.norm(way), np.zeros(9))
        errors = drive(task, model, Quadrotor(start, seed, noise), goal, 10, seed)
        yield np.linalg.norm(errors[-100:, :3], axis=1).max()


def reaches(task: Task, model: Model, count: int = 5, noise: float = 0) -> Iterator[float]:
    """To pairs of angles within 2.5 rad: the largest error in the last 1 of 5 s."""
    for seed, angles in enumerate(np.random.default_rng(4).uniform(-2.5, 2.5, (count, 2))):
        errors = drive(task, model, Reacher(seed=seed, noise=noise), [*angles, 0, 0], 5, seed)
        yield np.abs(errors[-50:, :2]).max()


def balances(task: Task, model: Model, noise: float = 0) -> Iterator[tuple[float, float]]:
    """For 10 s from 0.1 rad each way: the pole's largest angle, and the cart's last distance."""
    for seed, angle in enumerate((0.1, -0.1)):
        errors = drive(task, model, CartPole([0, 0, angle, 0], seed, noise), np.zeros(4), 10, seed)
        yield np.abs(errors[:, 2]).max(), abs(errors[-1, 0])
