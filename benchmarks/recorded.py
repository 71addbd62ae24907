"""Whether a bag recorded from the simulator trains a model that meets the closed-loop bars.

    python benchmarks/recorded.py [TASK...] [--duration SECONDS] [--keep FOLDER]

It runs the commands that a user would. Exits with 1 if a bar is missed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from closed_loop import CHECKS

import mppi_dk
from mppi_dk.ros.launching.launcher import isolated

DURATIONS = {"go1": 300, "boat": 600, "pendulum": 600}


def run(*words, variables=None):
    command = [sys.executable, "-m", "mppi_dk", *map(str, words)]
    done = subprocess.run(
        command, env=os.environ | (variables or {}), capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return done.stdout


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=list(DURATIONS))
    parser.add_argument("--duration", type=float, help="simulated seconds to explore")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder for the bags and the models")
    arguments, missed = parser.parse_args(), False
    for name in arguments.tasks:
        with tempfile.TemporaryDirectory() as scratch, isolated() as variables:
            bag = (arguments.keep or Path(scratch)) / name
            model, duration = (
                bag.with_suffix(".safetensors"),
                arguments.duration or DURATIONS.get(name, 300),
            )
            given = {"task": name, "record": bag, "duration": duration, "seed": arguments.seed}
            given |= {"simulator": "true", "use_sim_time": "true", "speed": 100}
            run(
                "launch",
                "collect",
                *(f"{key}:={value}" for key, value in given.items()),
                variables=variables,
            )
            run("train", bag, "--task", name, "--out", model, "--seed", arguments.seed)
            figures, met = CHECKS[name](mppi_dk.load_task(name), mppi_dk.load_model(model))
        print(f"{name}, {duration:g} s recorded: {figures}{'' if met else ' (MISSED)'}", flush=True)
        missed |= not met
    sys.exit(missed)


if __name__ == "__main__":
    main()
