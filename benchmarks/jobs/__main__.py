"""Whole jobs with the default settings, beside the controller that such a robot usually has.

    python benchmarks/jobs FOLDER [ROBOT ...] [--parts]

Each robot goes through `init --from` and `train` on three to five minutes of log. Each rival is
tuned anew for each job, on that very job. A figure is an RMS error or a time, as the mean of three
seeds of noise. FOLDER keeps the logs, the models and the rivals' gains.
"""

import argparse
import logging
from dataclasses import replace
from pathlib import Path

import arms
import drones
import legged
import vehicles

from mppi_dk import Controller
from mppi_dk.task import with_overrides

JOBS = [*legged.JOBS, *arms.JOBS, *drones.JOBS, *vehicles.JOBS]
NO_REFINING = {"mppi": {"refine": False}}
NO_OBSERVER = {"observer": {"enabled": False}}


def ours(job, task, model, settings=None):
    task = with_overrides(with_overrides(task, job.settings), settings or {})
    return job.score(lambda seed: Controller(task, model, seed))


def without_parts(job, folder):
    """The figure with each part switched off in turn."""
    task, model = job.kind.learned(folder)
    unfiltered = replace(model, description=model.description.model_copy(update={"pose_gains": {}}))
    plain = ["observer.enabled=false", "training.horizon=40"]
    return {
        "No refining": ours(job, task, model, NO_REFINING),
        "No observer": ours(job, task, model, NO_OBSERVER),
        "No pose filter": ours(job, task, unfiltered),
        "Plain training": ours(job, *job.kind.learned(folder, " plain", plain)),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("robots", nargs="*", help="as the table names them")
    parser.add_argument("--parts", action="store_true", help="also switch off each part in turn")
    arguments = parser.parse_args()
    folder = arguments.folder
    folder.mkdir(parents=True, exist_ok=True)
    logging.disable(logging.WARNING)
    for job in JOBS:
        if arguments.robots and job.kind.name not in arguments.robots:
            continue
        figures = {
            "MPPI-DK": ours(job, *job.kind.learned(folder)),
            "Rival": job.score(job.tuned_rival(folder)),
            **(without_parts(job, folder) if arguments.parts else {}),
        }
        cells = (f"{name} {figure:.3g}" for name, figure in figures.items())
        print(f"{job.kind.name}, {job.title}: {'; '.join(cells)}", flush=True)


if __name__ == "__main__":
    main()
