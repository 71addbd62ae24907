"""A whole control step beside its peers, interleaved in one run.

    python benchmarks/speed.py [TASK...] [--models FOLDER] [--plot FILE]

Each peer runs with the fastest of its settings, and the best of several temperatures.
"""

import argparse
from functools import partial
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import torch
from peers import JaxMppi, PytorchMppi
from workloads import Delayed, Koopman, Neural

import mppi_dk
from mppi_dk.experiments.timing import interleaved
from mppi_dk.kernel import BLOCK
from mppi_dk.kernel.emitting import loop
from mppi_dk.kernel.jit import Function, compiled, has_wide_registers
from mppi_dk.koopman.modal import modal_form
from mppi_dk.plants import make_plant, make_simulation
from mppi_dk.report.figures import make_figure
from mppi_dk.task import with_overrides
from mppi_dk.training import collect, train

TASKS = ["pendulum-paper", "boat-paper", "go1-paper", "pendulum", "boat", "go1", "diff_drive"]
OURS = "MPPI-DK"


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


def contenders(task, model, compile_too):
    """Each controller by its name, and the settings that the peers were fastest with."""
    plant, paired = make_plant(task), not task.mppi.antithetic
    controllers = {
        OURS: mppi_dk.Controller(task, model),
        f"{OURS}, antithetic {'on' if paired else 'off'}": mppi_dk.Controller(
            with_overrides(task, {"mppi": {"antithetic": paired}}), model
        ),
        f"{OURS}, true dynamics": mppi_dk.Controller(task, plant),
    }
    torch.compiler.reset()
    in_jax, settings = Koopman(task, jnp, model), {}
    peers = {
        "JAX": {
            f"{generator}, unroll {unroll}": JaxMppi(in_jax, generator, unroll)
            for generator in ("threefry2x32", "rbg")
            for unroll in (1, 4)
        }
    }
    workloads = {
        "": Koopman(task, torch, model),
        ", true dynamics": Delayed(task, plant),
        ", neural": Neural(task, plant),
    }
    for name, workload in workloads.items():
        variants = {f"{threads} thread(s)": PytorchMppi(workload, threads) for threads in (1, 2)}
        if compile_too and not name:
            variants["compiled"] = PytorchMppi(workload, compiled=True)
        peers[f"pytorch-mppi{name}"] = variants
    for name, variants in peers.items():
        settings[name], peer = fastest(variants)
        # The slow peers take the temperature of the same optimiser on the Koopman model.
        shared = controllers.get("pytorch-mppi")
        peer.temperature = shared.temperature if shared else best_temperature(peer)
        settings[name] += f", temperature {peer.temperature:g}"
        controllers[name] = peer
    return controllers, settings


def peak_rate():
    """Multiply-adds a second on one core, from independent chains that stay in registers."""
    function, chains, repeats = (
        Function(arrays=1, integers=0),
        24 if has_wide_registers() else 6,
        20_000,
    )
    values = function.array(0, chains + 1)
    factor, firsts = values[chains], list(values)[:chains]
    sums = loop(
        function.builder, repeats, lambda _, old: [x * factor + factor for x in old], firsts
    )
    values[0] = sum(sums)
    run = partial(compiled(function.finish()), np.zeros((chains + 1, BLOCK), dtype=np.float32))
    return chains * repeats * BLOCK / np.median(interleaved({"": run}, rounds=2)[""])


def products(task, model):
    """The multiply-adds of a step's transitions and read-outs. Noise and costs are not counted."""
    size, inputs = model.size, len(task.inputs)
    read = 3 if task.planar else model.readout.shape[1]
    if modal_form(model):
        couplings = model.transition[size + inputs + 1 :].size
        each = couplings + size * (2 + max(inputs - 1.5, 0) + read)
    else:
        each = model.transition.size + read * (size if model.method == "paper" else 1)
    return each * task.mppi.samples * task.mppi.horizon


def plot(medians, path):
    figure, (axes,) = make_figure(height=4)
    names = [name for name in medians[next(iter(medians))] if "antithetic" not in name]
    for name, marker in zip(names, "osD^vP", strict=True):
        axes.plot([row[name] for row in medians.values()], list(medians), marker, label=name)
    axes.set(xscale="log", xlabel="microseconds a step, at the median")
    axes.invert_yaxis()
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=TASKS)
    parser.add_argument("--models", type=Path, default=Path("out/models"), help="kept between runs")
    parser.add_argument("--plot", type=Path)
    parser.add_argument(
        "--no-compile", action="store_true", help="skip torch.compile, which needs g++"
    )
    arguments, medians, peak = parser.parse_args(), {}, peak_rate()
    print(f"Peak: {peak / 1e9:.0f} G multiply-adds a second on one core.\n")
    print("| Task | Controller | Median, µs | 99th, µs | Ratio | Cost | |\n" + "|---" * 7 + "|")
    for name in arguments.tasks:
        task = mppi_dk.load_task(name)
        model = model_of(task, arguments.models)
        controllers, remarks = contenders(task, model, not arguments.no_compile)
        times = timed(controllers, rounds=20)
        medians[name] = row = {who: 1e6 * np.median(each) for who, each in times.items()}
        remarks[OURS] = (
            f"{model.method}, {1e6 * products(task, model) / row[OURS] / peak:.0%} of peak"
        )
        for who, controller in controllers.items():
            slow, cost = 1e6 * np.quantile(times[who], 0.99), closed_loop_cost(controller)
            figures = f"{row[who]:,.0f} | {slow:,.0f} | {row[who] / row[OURS]:.1f} | {cost:,.0f}"
            print(f"| {name} | {who} | {figures} | {remarks.get(who, '')} |", flush=True)
    if arguments.plot:
        plot(medians, arguments.plot)


if __name__ == "__main__":
    main()
