"""`mppi-dk collect`."""

from pathlib import Path
from typing import Annotated

import typer

from mppi_dk import Task
from mppi_dk.cli import reading
from mppi_dk.cli.options import Seed, Settings, TaskArgument, WorldOption, progress_bar, task_in
from mppi_dk.plants import make_plant
from mppi_dk.signals.episode import Episode


def command(
    task: TaskArgument,
    out: Annotated[Path, typer.Option(help="The CSV file to write.")],
    world: WorldOption = None,
    seed: Seed = 0,
    settings: Settings = None,
) -> None:
    """Log random runs of the task's simulator, or of a Gazebo world, without ROS."""
    from mppi_dk.logs import write_table

    loaded = task_in(world, task, settings)
    reading.protect([], [task, loaded.world], out)
    write_table(out, gather(loaded, seed), loaded)
    print(f"Wrote {out}")


def check_simulator(task: Task) -> None:
    """Refuse a simulator that cannot run, before any time goes into training."""
    if task.world:
        from mppi_dk.gazebo.harmonic import stepper_program
        from mppi_dk.gazebo.world import load_world

        load_world(task.world, task)
        stepper_program()
    else:
        make_plant(task)


def gather(task: Task, seed: int) -> list[Episode]:
    """Random runs in the task's Gazebo world, or without one, on its plant."""
    if not task.world:
        from mppi_dk.training import collect

        return collect(task, seed)
    from mppi_dk.gazebo import load_world, runs, start

    world = load_world(task.world, task)
    with start(world, lidar=False) as gazebo, progress_bar("Gazebo", 1000) as show:
        return runs.collect(gazebo, seed, lambda share: show(round(1000 * share), ""))
