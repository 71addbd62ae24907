"""`mppi-dk simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from mppi_dk import Controller, Model, load_model, load_task
from mppi_dk.cli import reading
from mppi_dk.cli.options import Seed, Settings, TaskArgument
from mppi_dk.cli.train import train_with_progress
from mppi_dk.control.closed_loop import run_closed_loop
from mppi_dk.errors import InputError
from mppi_dk.plants import Plant, make_simulation, simulator_of
from mppi_dk.task import parse_overrides


def command(
    task: TaskArgument,
    model: Annotated[Path | None, typer.Option(help="Without one, a model is trained.")] = None,
    true_dynamics: Annotated[
        bool, typer.Option("--true-dynamics", help="Plan with the simulator's own equations.")
    ] = False,
    report: Annotated[Path | None, typer.Option(help="Write an HTML report here.")] = None,
    seed: Seed = 0,
    settings: Settings = None,
) -> None:
    """Run the closed loop without ROS, as fast as it goes. Fails if the goal is missed."""
    reading.protect([], [task, model], report)
    loaded = load_task(task, parse_overrides(settings or []))
    simulation = make_simulation(loaded)
    if model and true_dynamics:
        raise InputError("--model and --true-dynamics exclude each other. Give one.")
    dynamics: Model | Plant = simulation.plant
    if not true_dynamics:
        dynamics = load_model(model) if model else train_with_progress(loaded, seed)
    controller = Controller(loaded, dynamics, seed)
    run = run_closed_loop(controller, simulation, simulator_of(loaded).duration)
    print(run.summary)
    if report:
        from mppi_dk.report import write_run_report

        planner = f"a {dynamics.method} model" if isinstance(dynamics, Model) else "true dynamics"
        write_run_report(report, run, f"Simulated without ROS, planning with {planner}.")
        print(f"Wrote {report}")
    raise typer.Exit(0 if run.reached else 1)
