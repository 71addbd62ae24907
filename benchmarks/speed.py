"""A whole control step beside its peers, interleaved in one run.

    python benchmarks/speed.py [TASK...] [--models FOLDER] [--no-compile]

All run on one core. Each peer has its fastest settings, and the best of several temperatures.
"""

import argparse
import os
from functools import partial
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import torch
from peers import JaxMppi, PytorchMppi
from workloads import Koopman, Neural, Past

import mppi_dk
from mppi_dk.experiments.timing import interleaved
from mppi_dk.mppi.defaults import completed
from mppi_dk.plants import make_plant, make_simulation
from mppi_dk.task import with_overrides
from mppi_dk.training import collect, train

TASKS = ["go1-paper", "boat", "go1", "diff_drive"]
OURS = "MPPI-DK"
SAMPLING = {"mppi": {"refine": False}, "observer": {"enabled": False}}
"""The same work as the peers do."""


def model_of(task, folder):
    path = folder / f"{task.name}.safetensors"
    if not path.exists():
        mppi_dk.save_model(train(task, collect(task)), path)
    return mppi_dk.load_model(path)


def timed(controllers, rounds):
    """Each controller's step times at its task's start."""
    steps = {
        name: partial(each.step, make_simulation(each.task).state)
        for name, each in controllers.items()
    }
    return interleaved(steps, rounds)


def fastest(variants):
    times = timed(variants, rounds=3)
    name = min(times, key=lambda name: np.median(times[name]))
    return name, variants[name]


def closed_loop_cost(controller):
    """The goal's running cost, summed over a run from the task's start."""
    task, simulation = controller.task, make_simulation(controller.task)
    controller.reset()
    steps = range(round(task.simulator.duration / task.dt))
    states = np.array([simulation.step(controller.step(simulation.state)) for _ in steps])
    errors = task.difference(states, task.state_vector(task.goal.state))
    return float(np.sum(errors**2 @ task.state_vector(task.costs.goal.weights)))


def best_temperature(peer):
    def cost(temperature):
        peer.temperature = temperature
        return np.nan_to_num(closed_loop_cost(peer), nan=np.inf)

    return min([0.01, 0.1, 1.0, 10.0, 100.0], key=cost)


def same_model(task, model, xp):
    """The model as the peers run it, once it is seen to predict what ours does."""
    workload, past = Koopman(task, xp, model), Past(task)
    past.observe(make_simulation(task).state, task.rest)
    inputs = np.random.default_rng(0).uniform(task.low, task.high, (10, len(task.inputs)))
    if not workload.mismatch(past, inputs) < 1e-2:
        raise SystemExit(f"{task.name}: workloads.py does not cover this form of model")
    return workload


def contenders(task, model, compile_too):
    """Each controller by its name, and the settings that the peers were fastest with."""
    plant, in_jax = make_plant(task), same_model(task, model, jnp)
    controllers = {
        OURS: mppi_dk.Controller(task, model),
        f"{OURS}, sampling alone": mppi_dk.Controller(with_overrides(task, SAMPLING), model),
        f"{OURS}, true dynamics": mppi_dk.Controller(task, plant),
    }
    torch.compiler.reset()
    in_torch, settings = same_model(task, model, torch), {}
    peers = {
        name: {
            f"{generator}, unroll {unroll}": JaxMppi(in_jax, generator, unroll, pooled)
            for generator in ("threefry2x32", "rbg")
            for unroll in (1, 4)
        }
        for name, pooled in [("JAX", False), ("JAX, our noise pool", True)]
    }
    peers["pytorch-mppi"] = {
        "compiled" if compiled else "eager": PytorchMppi(in_torch, compiled)
        for compiled in {False, compile_too}
    }
    peers["pytorch-mppi, neural"] = {"eager": PytorchMppi(Neural(task, plant))}
    for name, variants in peers.items():
        settings[name], peer = fastest(variants)
        # The slow peer takes the temperature of the same optimiser on the Koopman model.
        shared = controllers.get("pytorch-mppi")
        peer.temperature = shared.temperature if shared else best_temperature(peer)
        settings[name] += f", temperature {peer.temperature:g}"
        controllers[name] = peer
    return controllers, settings


def keep_to_one_core():
    """Call it before JAX starts its threads. At these sizes a second core slows both peers."""
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    torch.set_num_threads(1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=TASKS)
    parser.add_argument("--models", type=Path, default=Path("out/models"), help="kept between runs")
    parser.add_argument(
        "--no-compile", action="store_true", help="skip torch.compile, which needs g++"
    )
    arguments = parser.parse_args()
    keep_to_one_core()
    print("| Task | Controller | Median, µs | 99th, µs | Ratio | Cost | |\n" + "|---" * 7 + "|")
    for name in arguments.tasks:
        task = mppi_dk.load_task(name)
        model = model_of(task, arguments.models)
        task = completed(task, model)
        controllers, remarks = contenders(task, model, not arguments.no_compile)
        times = timed(controllers, rounds=20)
        row = {who: 1e6 * np.median(each) for who, each in times.items()}
        remarks[OURS] = f"{model.method}, {model.size} lifted states"
        for who, controller in controllers.items():
            slow, cost = 1e6 * np.quantile(times[who], 0.99), closed_loop_cost(controller)
            figures = f"{row[who]:,.0f} | {slow:,.0f} | {row[who] / row[OURS]:.1f} | {cost:,.0f}"
            print(f"| {name} | {who} | {figures} | {remarks.get(who, '')} |", flush=True)


if __name__ == "__main__":
    main()
