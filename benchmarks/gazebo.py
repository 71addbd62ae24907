"""Collect, train and control in Gazebo Harmonic, several times over. Run `make gazebo` first.

    python benchmarks/gazebo.py [WORLD...] [--seeds 0 1 2 3 4] [--folder out/gazebo]

Each training has a log and a seed of its own, and is made by the commands that a user would type.
Logs and models that the folder already holds are used again. Exits with 1 if a bar is missed.
"""

import argparse
import math
import subprocess
import sys
from pathlib import Path

import mppi_dk
from mppi_dk.control.goal_checker import goal_errors
from mppi_dk.gazebo import load_world, runs, start

STAY = 2.0
"""A run's errors are the worst of its last so many seconds."""

TRIALS = {
    "boat": (
        {"position": 0.15},
        [{"x": 20, "y": 10, "yaw": math.pi / 3}, {"x": 4, "y": 0, "yaw": math.pi / 2}],
    ),
    "pendulum": ({"angle": 0.1}, [{"angle": math.pi, "rate": rate} for rate in (0, 0.1, -0.5)]),
    "car": (
        {"position": 0.1, "yaw": 0.1},
        [{"x": 0, "y": 1.2, "yaw": 0}, {"x": -3, "y": 2, "yaw": 2}],
    ),
    "room": ({"position": 0.05, "yaw": 0.05}, [{}]),
    "multicopter": (dict.fromkeys(["x", "y", "z", "yaw"], 0.05), [{}]),
}
"""For each world and the task of its name: the bars, and the starts. `{}` is the task's own."""
RUNS = {"boat": 60, "pendulum": 1000}
"""Fewer than the tasks take from their plants: 10 and 15 minutes of motion."""


def command(*words):
    arguments = [sys.executable, "-m", "mppi_dk", *map(str, words)]
    subprocess.run(arguments, check=True, stdout=sys.stderr)


def learn(name, seed, folder):
    log, model = (folder / f"{name}-{seed}.{suffix}" for suffix in ("csv", "safetensors"))
    if not log.exists():
        fewer = ["--set", f"simulator.collection.episodes={RUNS[name]}"] if name in RUNS else []
        command("collect", name, "--world", name, "--out", log, "--seed", seed, *fewer)
    if not model.exists():
        command("train", log, "--task", name, "--out", model, "--seed", seed)
    return mppi_dk.load_model(model)


def drive(name, model, first, seed):
    """The errors at the end, and the steps in collision."""
    task = mppi_dk.load_task(name, {"simulator": {"start": first}})
    with start(load_world(name, task)) as gazebo:
        run = runs.control(gazebo, mppi_dk.Controller(task, model, seed))
    last = [goal_errors(task, state, run.goal) for state in run.states[-round(STAY / task.dt) :]]
    return {key: max(each[key] for each in last) for key in last[0]}, run.collisions


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("worlds", nargs="*", default=list(TRIALS))
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    parser.add_argument("--folder", type=Path, default=Path("out/gazebo"))
    arguments, missed = parser.parse_args(), False
    for name in arguments.worlds:
        bars, starts = TRIALS[name]
        for seed in arguments.seeds:
            model = learn(name, seed, arguments.folder)
            errors, hits = zip(*(drive(name, model, first, seed) for first in starts), strict=True)
            met = not any(hits) and all(each[key] <= bars[key] for each in errors for key in bars)
            figures = "; ".join(
                f"{key} {' '.join(f'{each[key]:.3f}' for each in errors)}" for key in bars
            )
            verdict = "" if met else " (MISSED)"
            print(f"{name}, training {seed}: {figures}; {sum(hits)} hits{verdict}", flush=True)
            missed |= not met
    sys.exit(missed)


if __name__ == "__main__":
    main()
