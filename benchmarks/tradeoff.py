"""Control cost against step time as the number of samples varies, for us and for the peers.

    python benchmarks/tradeoff.py PLOT [TASK...] [--models FOLDER]

All minimise the goal's cost alone, on one model. Each takes its best temperature at each size.
"""

import argparse
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import torch
from matplotlib.figure import Figure
from peers import JaxMppi, PytorchMppi
from speed import (
    OURS,
    best_temperature,
    closed_loop_cost,
    keep_to_one_core,
    model_of,
    same_model,
    timed,
)

import mppi_dk
from mppi_dk.mppi.defaults import completed
from mppi_dk.task import with_overrides

SAMPLES, SEEDS = (32, 128, 512, 2048), 3
SPARED = {"costs": dict.fromkeys(["effort", "input_rate", "forward", "bounds"])}


def ours(task, model, seed=0):
    return mppi_dk.Controller(task, model, seed)


def points(task, model):
    """Each controller's median step in milliseconds, and its mean cost."""
    tasks = [with_overrides(task, {"mppi": {"temperature": each}}) for each in (0.05, 0.15, 0.5)]
    task = min(tasks, key=lambda each: closed_loop_cost(ours(each, model)))
    peers = {
        "JAX": JaxMppi(same_model(task, model, jnp)),
        "pytorch-mppi": PytorchMppi(same_model(task, model, torch)),
    }
    seeds = range(1, SEEDS + 1)  # Seed 0 chooses the temperatures.
    costs = {OURS: np.mean([closed_loop_cost(ours(task, model, seed)) for seed in seeds])}
    for name, peer in peers.items():
        peer.temperature, runs = best_temperature(peer), []
        for peer.seed in seeds:
            runs.append(closed_loop_cost(peer))
        costs[name] = np.mean(runs)
    times = timed({OURS: ours(task, model), **peers}, rounds=5)
    return {name: (1e3 * np.median(times[name]), cost) for name, cost in costs.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plot", type=Path)
    parser.add_argument("tasks", nargs="*", default=["go1", "diff_drive"])
    parser.add_argument("--models", type=Path, default=Path("out/models"), help="kept between runs")
    arguments = parser.parse_args()
    keep_to_one_core()
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = figure.subplots(1, len(arguments.tasks), squeeze=False)[0]
    for name, axes in zip(arguments.tasks, panels, strict=True):
        model = model_of(mppi_dk.load_task(name), arguments.models)
        tasks = (mppi_dk.load_task(name, SPARED | {"mppi": {"samples": n}}) for n in SAMPLES)
        rows = [points(completed(task, model), model) for task in tasks]
        for who in rows[0]:
            curve = np.array([row[who] for row in rows])
            print(name, who, *(f"{ms:.2f} ms: {cost:,.0f};" for ms, cost in curve), flush=True)
            axes.plot(*curve.T, "o-", label=who)
            for samples, point in zip(SAMPLES, curve, strict=True):
                axes.annotate(samples, point, (3, 4), textcoords="offset points", fontsize=7)
        axes.set(title=name, xscale="log", xlabel="milliseconds a step", ylabel="cost of a run")
        axes.margins(0.1)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(arguments.plot, dpi=100)


if __name__ == "__main__":
    main()
