"""How long a step with a path, a grid and the stop check takes, beside release 0.1.0.

    git worktree add ../release 86cf2c0
    python benchmarks/navigation_speed.py ../release MODELS

A Go1 follows a straight path through fields of 14 round obstacles, so it needs detours. Both
versions use one model, which the release trains into the folder MODELS. Each runs in a process of
its own, on one thread, and they take turns. A seed repeats a run, so each step counts with the
least CPU time that it took in any round: that takes out the machine's noise, and no slow step.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import mppi_dk
from mppi_dk.plants import Simulation, make_plant

RESOLUTION, CORNER, GOAL = 0.05, (-1.0, -3.0, 0.0), (8.0, 0.0)
CELLS = np.stack(np.indices((120, 200))[::-1], axis=-1) * RESOLUTION + RESOLUTION / 2 + CORNER[:2]
FOOTPRINT = [[0.32, 0.15], [-0.32, 0.15], [-0.32, -0.15], [0.32, -0.15]]


def cross(model, settings, circles):
    """The CPU time of each step, and whether the robot arrived."""
    task = mppi_dk.load_task("go1", settings)
    controller, simulation = mppi_dk.Controller(task, model), Simulation(make_plant(task), [0] * 6)
    gaps = np.linalg.norm(CELLS[:, :, None] - circles[:, :2], axis=-1) - circles[:, 2]
    controller.set_path([[0, 0], GOAL])
    controller.set_grid(gaps.min(axis=-1) < 0, RESOLUTION, CORNER)
    times = []
    while controller.status is not mppi_dk.Status.ARRIVED and len(times) < 900:
        started = time.thread_time()
        command = controller.step(simulation.state)
        times.append(time.thread_time() - started)
        simulation.step(command)
    return times, controller.status is mppi_dk.Status.ARRIVED


def serve(model_file):
    """Answer each line of settings and circles with a run."""
    model = mppi_dk.load_model(model_file)
    for line in sys.stdin:
        settings, circles = json.loads(line)
        print(json.dumps(cross(model, settings, np.array(circles))), flush=True)


def main():
    from navigation import random_field

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("release", type=Path)
    parser.add_argument("models", type=Path)
    for name, default in {"samples": 2000, "horizon": 56, "fields": 6, "rounds": 3}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    given = parser.parse_args()
    released = os.environ | {"PYTHONPATH": str(given.release.resolve() / "src")}
    if not (model := given.models / "go1-released.safetensors").exists():
        given.models.mkdir(parents=True, exist_ok=True)
        words = "-m", "mppi_dk", "train", "--task", "go1", "--out", model
        subprocess.run([sys.executable, *words], env=released, check=True)

    command = [sys.executable, __file__, "--serve", model]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    size = {"mppi": {"samples": given.samples, "horizon": given.horizon}}
    with (
        subprocess.Popen(command, env=released, **pipes) as old,
        subprocess.Popen(command, **pipes) as new,
    ):
        cases = {
            "release, circle": (old, size),
            "circle": (new, size),
            "footprint": (new, size | {"footprint": FOOTPRINT}),
        }
        runs = {name: [[] for _ in range(given.fields)] for name in cases}
        for _ in range(given.rounds):
            for field in range(given.fields):
                for name, (process, settings) in cases.items():
                    request = json.dumps([settings, random_field(field).tolist()])
                    print(request, file=process.stdin, flush=True)
                    runs[name][field].append(json.loads(process.stdout.readline()))

    print(
        "| Step | Median, ms | Mean, ms | Faster by "
        "| 99th percentile | Slowest 1% | Slowest | Arrive | Mean trip, s |"
    )
    print("|---" * 9 + "|")
    reference = None
    for name, fields in runs.items():
        steps = 1e3 * np.concatenate([np.min([run[0] for run in each], axis=0) for each in fields])
        median, high = np.quantile(steps, [0.5, 0.99])
        reference = reference or median
        tail = (
            f"{each / median:.1f} medians"
            for each in (high, steps[steps >= high].mean(), steps.max())
        )
        print(
            f"| {name} | {median:.2f} | {steps.mean():.2f} | {reference / median:.2f} "
            f"| {' | '.join(tail)} "
            f"| {sum(each[0][1] for each in fields)} | {0.05 * len(steps) / len(fields):.1f} |"
        )


if __name__ == "__main__":
    serve(sys.argv[2]) if sys.argv[1:2] == ["--serve"] else main()
