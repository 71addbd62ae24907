"""`mppi-dk nav2`."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer

from mppi_dk.cli.options import TASK_HELP, console


def command(
    params_file: Annotated[Path, typer.Argument(help="The robot's nav2_params.yaml.")],
    task: Annotated[str, typer.Option(help=f"{TASK_HELP} Its limits hold too.")] = "",
    model: Annotated[Path | None, typer.Option(help="Check this model against the task.")] = None,
    namespace: Annotated[str, typer.Option(help="The robot's namespace.")] = "",
    copy: Annotated[
        bool,
        typer.Option(
            "--copy",
            help="Only print the path of a temporary copy, whose behaviour tree waits long enough "
            "for this server. nav2.launch.xml gives that to Nav2.",
        ),
    ] = False,
) -> None:
    """Show what the controller server takes from Nav2's parameters, and what it ignores."""
    from mppi_dk import load_model, load_task
    from mppi_dk.errors import InputError
    from mppi_dk.nav2.configuration import Configuration
    from mppi_dk.nav2.summary import cautions, ignored, taken

    configuration = Configuration(params_file.expanduser(), namespace)
    if copy:
        with tempfile.NamedTemporaryFile(prefix="nav2-", suffix=".yaml", delete=False) as file:
            file.write(configuration.with_patient_tree().encode())
        print(file.name, end="")
        return
    if model and not task:
        raise InputError("--model needs --task, the task that it was trained for.")
    fitted = configuration.fitted(load_task(task)) if task else None
    learned = load_model(model) if model else None
    if fitted and learned:
        learned.check_fits(fitted)
    parts = {
        "Taken": taken(configuration, fitted, learned),
        "Ignored": ignored(configuration),
        "Warnings": cautions(configuration, fitted, learned),
    }
    for title, lines in parts.items():
        if lines:
            console().print("\n  ".join([title, *lines]))
