"""Collect, train and control in Gazebo Harmonic, several times over. Run `make gazebo` first.

    python benchmarks/gazebo.py [WORLD...] [--seeds 0 1 2 3 4] [--folder out/gazebo]

A WORLD is a shipped one, or one of Gazebo's own examples in `EXAMPLES`. Unset: the shipped ones.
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
from mppi_dk.gazebo.harmonic import stepper_program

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

BASE = "--kind base --input cmd_vx=-0.5:0.5 --input cmd_wz=-1:1"
EXAMPLES = {
    "diff_drive": BASE,
    "diff_drive_skid": BASE,
    "mecanum_drive": "--kind omni",
    "ackermann_steering": "--kind car",
}
"""The flags that `init` gets for each. Its bars are the tolerances that `init` writes."""
STARTS = [{"x": -3, "y": 3, "yaw": 0}, {"x": 1, "y": 3, "yaw": 1}, {"x": 5, "y": 4, "yaw": 2}]
"""Theirs. They and the goal are clear of the second robot that some have."""
GOAL = "--set goal.state.x=1 --set goal.state.y=4 --set simulator.duration=40"


def command(*words):
    arguments = [sys.executable, "-m", "mppi_dk", *map(str, words)]
    subprocess.run(arguments, check=True, stdout=sys.stderr)


def set_up(name, folder):
    """A world's task, its file, its bars and its starts."""
    if name not in EXAMPLES:
        return name, name, *TRIALS[name]
    task = folder / f"{name}.yaml"
    if not task.exists():
        folder.mkdir(parents=True, exist_ok=True)
        command("init", task, *EXAMPLES[name].split(), *GOAL.split())
    world = stepper_program().parents[1] / f"share/gz/gz-sim8/worlds/{name}.sdf"
    return task, world, mppi_dk.load_task(task).goal.tolerance, STARTS


def learn(task, world, stem, seed):
    log, model = (stem.with_suffix(suffix) for suffix in (".csv", ".safetensors"))
    if not log.exists():
        fewer = ["--set", f"simulator.collection.episodes={RUNS[task]}"] if task in RUNS else []
        command("collect", task, "--world", world, "--out", log, "--seed", seed, *fewer)
    if not model.exists():
        command("train", log, "--task", task, "--out", model, "--seed", seed)
    return mppi_dk.load_model(model)


def drive(task, world, model, first, seed):
    """The errors at the end, and the steps in collision."""
    task = mppi_dk.load_task(task, {"simulator": {"start": first}})
    with start(load_world(world, task)) as gazebo:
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
        task, world, bars, starts = set_up(name, arguments.folder)
        for seed in arguments.seeds:
            model = learn(task, world, arguments.folder / f"{name}-{seed}", seed)
            trips = (drive(task, world, model, first, seed) for first in starts)
            errors, hits = zip(*trips, strict=True)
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
