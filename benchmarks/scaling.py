"""How a step's time and memory grow with the samples, the horizon and the threads.

python benchmarks/scaling.py [TASK...] [--models FOLDER]
"""

import argparse
import tracemalloc
from pathlib import Path

import numpy as np
from speed import model_of, timed

import mppi_dk
from mppi_dk.mppi.defaults import completed
from mppi_dk.task import with_overrides


def peak_memory(task, model):
    """Bytes that making a controller and a step allocate, once its kernel is compiled."""
    tracemalloc.start()
    controller = mppi_dk.Controller(task, model)
    controller.step(controller.goal + 0.5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=["go1", "boat", "go1-paper"])
    parser.add_argument("--models", type=Path, default=Path("out/models"), help="kept between runs")
    arguments = parser.parse_args()
    print("| Task | Change | Median, µs | Time ratio | Memory ratio |\n" + "|---" * 5 + "|")
    for name in arguments.tasks:
        model = model_of(mppi_dk.load_task(name), arguments.models)
        task = completed(mppi_dk.load_task(name), model)
        samples = task.mppi.samples
        changes = {
            "none": {},
            "10 x horizon": {"horizon": 10 * task.mppi.horizon},
            "10 x samples": {"samples": 10 * samples},
            "100 x samples": {"samples": 100 * samples},
            "100 x samples, 2 threads": {"samples": 100 * samples, "threads": 2},
        }
        tasks = {label: with_overrides(task, {"mppi": each}) for label, each in changes.items()}
        times = timed({label: mppi_dk.Controller(each, model) for label, each in tasks.items()}, 20)
        for label, each in tasks.items():
            median, memory = (
                np.median(times[label]),
                peak_memory(each, model) / peak_memory(task, model),
            )
            slower = median / np.median(times["none"])
            print(f"| {name} | {label} | {1e6 * median:,.0f} | {slower:.1f} | {memory:.1f} |")


if __name__ == "__main__":
    main()
