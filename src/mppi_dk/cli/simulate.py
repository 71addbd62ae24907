"""`mppi-dk simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from mppi_dk import Controller, Model, load_model
from mppi_dk.cli import reading
from mppi_dk.cli.collect import check_simulator
from mppi_dk.cli.options import Seed, Settings, TaskArgument, WorldOption, task_in
from mppi_dk.cli.train import train_with_progress
from mppi_dk.control.closed_loop import run_closed_loop
from mppi_dk.errors import InputError
from mppi_dk.gazebo import load_world, start
from mppi_dk.gazebo.runs import control
from mppi_dk.plants import Plant, make_plant, make_simulation, simulator_of


def command(
    task: TaskArgument,
    model: Annotated[Path | None, typer.Option(help="Without one, a model is trained.")] = None,
    true_dynamics: Annotated[
        bool, typer.Option("--true-dynamics", help="Plan with the simulator's own equations.")
    ] = False,
    report: Annotated[Path | None, typer.Option(help="Write an HTML report here.")] = None,
    record: Annotated[
        Path | None, typer.Option(help="Write a new bag here, for `mppi-dk review`.")
    ] = None,
    seed: Seed = 0,
    settings: Settings = None,
    world: WorldOption = None,
) -> None:
    """Run the closed loop without ROS, as fast as it goes. Fails if the goal is missed."""
    loaded = task_in(world, task, settings)
    reading.protect([], [task, model, loaded.world], report, record)
    check_simulator(loaded)
    if model and true_dynamics:
        raise InputError("--model and --true-dynamics exclude each other. Give one.")
    if record and record.expanduser().exists():  # Said now, since training takes a while.
        raise InputError(f"{record}: exists, and a bag is never overwritten. Choose another path.")
    if true_dynamics:
        dynamics: Model | Plant = make_plant(loaded)
    else:
        dynamics = load_model(model) if model else train_with_progress(loaded, seed)
    controller = Controller(loaded, dynamics, seed)
    if loaded.world:
        with start(load_world(loaded.world, loaded)) as gazebo:
            run = control(gazebo, controller, record)
    else:
        duration = simulator_of(loaded).duration
        run = run_closed_loop(controller, make_simulation(loaded), duration, record)
    print(run.summary)
    if record:
        print(f"Wrote {record}")
    if report:
        from mppi_dk.report import write_run_report

        planner = f"a {dynamics.method} model" if isinstance(dynamics, Model) else "true dynamics"
        write_run_report(report, run, f"Simulated without ROS, planning with {planner}.")
        print(f"Wrote {report}")
    raise typer.Exit(0 if run.reached else 1)
