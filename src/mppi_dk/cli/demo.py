"""`mppi-dk demo`."""

import signal
from pathlib import Path
from typing import Annotated

import typer
from rich.live import Live
from rich.text import Text

from mppi_dk import Status, load_model
from mppi_dk.arrays import Array
from mppi_dk.cli import reading
from mppi_dk.cli.collect import check_simulator
from mppi_dk.cli.options import Settings, TaskArgument, WorldOption, console, task_in
from mppi_dk.cli.train import train_with_progress
from mppi_dk.control.goal_checker import goal_errors
from mppi_dk.errors import needs_extra


def command(
    task: TaskArgument = "go1",
    model: Annotated[Path | None, typer.Option(help="Without one, a model is trained.")] = None,
    report: Annotated[Path | None, typer.Option(help="Unset: demo-TASK.html.")] = None,
    speed: Annotated[
        float, typer.Option(min=0.01, max=1000, help="The most simulated seconds in a real one.")
    ] = 1.0,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Seeds the training.")] = 0,
    settings: Settings = None,
    world: WorldOption = None,
) -> None:
    """Train, drive a simulator to its goal over ROS, and write a report. Fails on a miss."""
    loaded = task_in(world, task, settings)
    check_simulator(loaded)
    report = report or Path(f"demo-{Path(loaded.name).name}.html")
    reading.protect([], [task, model, loaded.world], report)
    with needs_extra("ros"):
        from mppi_dk.ros.demo import run_demo
        from mppi_dk.ros.messages import installed
    from mppi_dk.report import write_run_report

    if loaded.input_names == ("speed", "steering_angle") or loaded.ros.command == "cmd_ackermann":
        usable = "cmd_ackermann" if installed("ackermann_msgs") else "cmd_effort"
        settings = [f"ros.command={usable}", *(settings or [])]
    learned = load_model(model) if model else train_with_progress(loaded, seed)
    errors = console(stderr=True)
    said = -1
    errors.print("Starting the simulator, the state estimator and the controller")
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)  # Stop the nodes too.
    try:
        with Live(console=errors, transient=True) as line:

            def show(time: float, state: Array, goal: Array, status: Status) -> None:
                nonlocal said
                off = [
                    f"{name} {size:.3f}" for name, size in goal_errors(loaded, state, goal).items()
                ]
                text = Text(f"{time:5.1f} s  {status:8}  errors: {', '.join(off)}")
                if errors.is_terminal:
                    line.update(text)
                elif int(time) > said:
                    said = int(time)
                    errors.print(text)

            run, eight = run_demo(loaded, task, settings or [], learned, speed, show)
    finally:
        signal.signal(signal.SIGTERM, usual)
    print(run.summary)
    if eight:
        print(eight.tracking_summary)
    note = f"It ran as three ROS 2 nodes on simulated time, with a {learned.method} model."
    if loaded.world:
        note += f" The simulator was Gazebo, with the world {loaded.world}."
    write_run_report(report, run, note, eight)
    print(f"Wrote {report}")
    raise typer.Exit(0 if run.reached else 1)
