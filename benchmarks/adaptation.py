"""What the observer, online adaptation and uncertainty-aware sampling gain and cost, on the boat.

    python benchmarks/adaptation.py [faults] [no_fault] [low_speed] [step_time] [--model FILE]

Exits with 1 if a bar is missed.
"""

import argparse
import math
import sys
import time
from functools import partial

import numpy as np

import mppi_dk
from mppi_dk.control.closed_loop import run_closed_loop
from mppi_dk.plants import Simulation, make_plant
from mppi_dk.training import collect, train

SEEDS = range(3)
SPEED = 1.0
NOISE = np.array([0.02, 0.02, 0.01, 0.02, 0.02, 0.01])
"""The standard deviation of a noisy measurement of each state."""

VARIANTS = {
    "neither": {"observer": {"enabled": False}},
    "the observer": {},
    "adaptation too": {"adaptation": {"enabled": True}},
}
FAULTS = {
    "half of the left thruster lost": {"thrust": (16.8, 33.6)},
    "half of the right thruster lost": {"thrust": (33.6, 16.8)},
    "current of 0.36 m/s": {"current": (0.2, 0.3)},
    "the same, speed measured through the water": {"current": (0.2, 0.3), "through_water": True},
}


def figure_of_eight(laps):
    """20 m by 10 m; a lap is 61 m."""
    angle = np.linspace(0, laps * math.tau, 300 * laps + 1)
    return np.column_stack([10 * np.sin(angle), 5 * np.sin(2 * angle)])


def cross_track(states):
    """Each state's distance from the figure of eight."""
    points = figure_of_eight(1) @ [1, 1j]
    offsets, sides = (states[:, :2] @ [1, 1j])[:, None] - points[:-1], np.diff(points)
    return np.abs(offsets - (offsets / sides).real.clip(0, 1) * sides).min(axis=1)


def rms(values):
    return math.sqrt(np.mean(np.square(values)))


class Voyage:
    """A boat at the start of the figure of eight, and its controller."""

    def __init__(self, model, variant, seed):
        overrides = variant | {"path": {"speed": SPEED}}
        task = mppi_dk.load_task("boat", overrides)
        self.controller = mppi_dk.Controller(task, model, seed)
        self.simulation = Simulation(make_plant(task), [0, 0, math.pi / 4, 0, 0, 0])
        self._random = np.random.default_rng(seed)

    def sail(self, seconds):
        states = []
        for _ in range(round(seconds / self.controller.task.dt)):
            measured = self._random.normal(self.simulation.state, NOISE)
            states.append(self.simulation.step(self.controller.step(measured)))
        return np.array(states)


def error_after(fault, model, variant, seed):
    """The fault comes after 20 s; a lap is scored from 15 s after it."""
    voyage = Voyage(model, variant, seed)
    voyage.controller.set_path(figure_of_eight(3))
    voyage.sail(20)
    voyage.simulation.plant = voyage.simulation.plant.model_copy(update=fault)
    voyage.sail(15)
    return rms(cross_track(voyage.sail(60)))


def error_without_fault(model, variant, seed):
    """Ten minutes: a lap from the start of one minute, and rest at its end in the next."""
    voyage, errors = Voyage(model, variant, seed), []
    for _ in range(5):
        voyage.controller.set_path(figure_of_eight(1))
        errors.append(cross_track(voyage.sail(60)))
        voyage.sail(60)
    return rms(errors)


def compared(label, error, bar):
    """The bar is on the default, and on adaptation added to it, beside neither."""
    neither, *others = (rms([error(each, seed) for seed in SEEDS]) for each in VARIANTS.values())
    figures = (
        f"{name} {each:.3f} m" for name, each in zip(VARIANTS, (neither, *others), strict=True)
    )
    return f"{label}: cross-track RMS with {', '.join(figures)}", max(others) <= bar * neither


def faults(model):
    for label, fault in FAULTS.items():
        yield compared(label, partial(error_after, fault, model), 0.5)


def no_fault(model):
    yield compared("no fault", partial(error_without_fault, model), 1.05)


def sent_far(model, plant, risk_aversion, seed):
    """The RMS error of the position predicted 3 s ahead, the overshoot, and when it arrived."""
    task = mppi_dk.load_task("boat", {"uncertainty": {"risk_aversion": risk_aversion}})
    controller = mppi_dk.Controller(task, model, seed)
    controller.set_goal([30, 0, 0])
    run = run_closed_loop(controller, Simulation(plant, [0, 0, 0.5 * (seed - 1), 0, 0, 0]), 90)
    arrival = next((k for k, each in enumerate(run.statuses) if each == "arrived"), math.inf)
    misses = [
        math.dist(model.predict(run.states[[k]], run.commands[k : k + 30])[-1, :2], after[:2])
        for k, after in enumerate(run.states[30:])
        if k < arrival and k % 10 == 0
    ]
    return rms(misses), max(run.states[:, 0].max() - 30, 0), arrival * task.dt


def low_speed(_):
    """The models never saw a command above 0.3."""
    for real_thrust in (False, True):
        collection = {"scales": [0.3, 0.3, 0.12]}
        simulator = {"collection": collection, "parameters": {"real_thrust": real_thrust}}
        overrides = {"simulator": simulator, "model": {"input_map": real_thrust}}
        task = mppi_dk.load_task("boat", overrides)
        model, results = train(task, collect(task)), []
        for risk_aversion in (0, 1):
            runs = [sent_far(model, make_plant(task), risk_aversion, seed) for seed in SEEDS]
            results.append(np.mean(runs, axis=0))
        off, on = results
        figures = (
            f"prediction error {off[0]:.3f} m without risk aversion, {on[0]:.3f} m with it; "
            f"overshoot {off[1]:.3f} m, {on[1]:.3f} m; arrival {off[2]:.0f} s, {on[2]:.0f} s"
        )
        yield (
            f"trained at low speed{', real thrust' * real_thrust}: {figures}",
            all(on[:2] < off[:2]),
        )


def step_time(model):
    """Processor time along the path, for 2,000 samples by 56 steps. It has no bar of its own."""
    features = {
        "neither": {},
        "adaptation": {"adaptation": {"enabled": True}},
        "risk aversion": {"uncertainty": {"risk_aversion": 1}},
    }
    runs = {}
    for label, overrides in features.items():
        task = mppi_dk.load_task("boat", overrides | {"mppi": {"samples": 2000, "horizon": 56}})
        controller = mppi_dk.Controller(task, model)
        controller.set_path(figure_of_eight(1))
        runs[label] = controller, Simulation(make_plant(task), np.zeros(6)), []
    for controller, simulation, times in [*runs.values()] * 300:
        started = time.process_time()
        command = controller.step(simulation.state)
        times.append(time.process_time() - started)
        simulation.step(command)
    for label, (*_, times) in runs.items():
        ratio = np.median(times) / np.median(runs["neither"][-1])
        yield f"a step with {label}: {1e3 * np.median(times):.2f} ms (x {ratio:.2f})", True


CHECKS = {check.__name__: check for check in (faults, no_fault, low_speed, step_time)}
"""Each takes the boat's model, and yields figures and whether they meet the bar."""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", default=list(CHECKS))
    parser.add_argument("--model", help="use this model of the boat in place of a new training")
    arguments, task, missed = parser.parse_args(), mppi_dk.load_task("boat"), False
    model = mppi_dk.load_model(arguments.model) if arguments.model else train(task, collect(task))
    for name in arguments.checks:
        for figures, met in CHECKS[name](model):
            print(f"{figures}{'' if met else ' (MISSED)'}", flush=True)
            missed |= not met
    sys.exit(missed)


if __name__ == "__main__":
    main()
