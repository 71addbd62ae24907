"""How well each default task is controlled with a learned model.

    python benchmarks/closed_loop.py [TASK...] [--model FILE]

Exits with 1 if a bar is missed.
"""

import argparse
import itertools
import math
import sys
import time

import gymnasium
import numpy as np

import mppi_dk
from mppi_dk.control.closed_loop import run_closed_loop
from mppi_dk.plants import Simulation, make_plant
from mppi_dk.training import collect, train


def swing_up(controller, seed):
    """The return of an episode of Gymnasium's own pendulum, and its worst angle near the end."""
    environment, rewards, angles = gymnasium.make("Pendulum-v1"), [], []
    (cosine, sine, rate), _ = environment.reset(seed=seed)
    controller.reset()
    for _ in range(200):
        command = controller.step([math.atan2(sine, cosine), rate])
        (cosine, sine, rate), reward, *_ = environment.step(command)
        rewards.append(reward)
        angles.append(abs(math.atan2(sine, cosine)))
    return sum(rewards), max(angles[-50:])


def pendulum(task, model):
    controller = mppi_dk.Controller(task, model)
    returns, angles = np.transpose([swing_up(controller, seed) for seed in range(20)])
    figures = f"mean return {returns.mean():.1f}, worst late angle {angles.max():.3f} rad"
    return figures, returns.mean() >= -147 and angles.max() <= 0.1


def park(task, model, cases, duration, metres, radians):
    """Each case is a plant and a starting pose."""
    errors = []
    for seed, (plant, pose) in enumerate(cases):
        controller = mppi_dk.Controller(task, model, seed)
        run = run_closed_loop(controller, Simulation(plant, [*pose, 0, 0, 0]), duration)
        errors.append([run.errors["position"], run.errors["yaw"]])
    arrived = np.all(np.less_equal(errors, [metres, radians]), axis=1)
    distance, angle = np.max(errors, axis=0)
    figures = f"{arrived.sum()} of {len(errors)} arrive; worst {distance:.3f} m, {angle:.3f} rad"
    return figures, arrived.all()


def poses_within(radius, count):
    distance, bearing, yaw = np.random.default_rng(0).uniform(size=(3, count))
    position = radius * np.sqrt(distance) * np.exp(1j * math.tau * bearing)
    return list(zip(position.real, position.imag, math.tau * (yaw - 0.5), strict=True))


def boat(task, model):
    abeam = [(side, 0, math.pi / 2) for side in (4, -4, 1, -0.3)]
    poses = [(20, 10, math.pi / 3), *abeam, *poses_within(20, 45)]
    return park(task, model, [(make_plant(task), pose) for pose in poses], 45, 0.15, 0.1)


def go1(task, model):
    trained = make_plant(task)
    plants = [
        trained.model_copy(
            update={
                "delay": tuple(late * each for each in trained.delay),
                "lag": tuple(slow * each for each in trained.lag),
            }
        )
        for late, slow in [(1, 1), *itertools.product([0.6, 1.4], repeat=2)]
    ]
    poses = [(-0.5, 0.4, yaw) for yaw in np.linspace(-math.pi, math.pi, 12, endpoint=False)]
    return park(task, model, itertools.product(plants, poses), 12, 0.03, 0.03)


def diff_drive(task, model):
    beside = [(1.5, side, 0) for side in (1, -0.5, 0.2, -0.08)]
    cases = [(make_plant(task), pose) for pose in [*beside, *poses_within(3, 26)]]
    return park(task, model, cases, 20, 0.05, 0.05)


CHECKS = {check.__name__: check for check in (pendulum, boat, go1, diff_drive)}
"""Each takes a task and a model, and gives its figures and whether they meet the bar."""


def models_of(task, trainings):
    yield "true dynamics", make_plant(task)
    for seed in range(trainings):
        started = time.process_time()
        model = train(task, collect(task, seed), seed)
        yield f"training {seed} ({time.process_time() - started:.0f} s)", model


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=list(CHECKS))
    parser.add_argument("--model", help="check this file in place of new trainings")
    parser.add_argument("--trainings", type=int, default=3)
    arguments, missed = parser.parse_args(), False
    for name in arguments.tasks:
        task, given = mppi_dk.load_task(name), arguments.model
        models = (
            [(given, mppi_dk.load_model(given))] if given else models_of(task, arguments.trainings)
        )
        for label, model in models:
            figures, met = CHECKS[name](task, model)
            print(f"{name}, {label}: {figures}{'' if met else ' (MISSED)'}", flush=True)
            missed |= not met
    sys.exit(missed)


if __name__ == "__main__":
    main()
