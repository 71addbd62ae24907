"""`mppi-dk launch`."""

import os
import shutil
import sys
from importlib.util import find_spec
from typing import Annotated

import typer

from mppi_dk.errors import InputError, needs_extra


def command(
    file: Annotated[str, typer.Argument(help="A shipped launch file's name, or a path.")],
    arguments: Annotated[list[str] | None, typer.Argument(metavar="[NAME:=VALUE]...")] = None,
    show_args: Annotated[
        bool, typer.Option("--show-args", help="List the file's arguments, and start nothing.")
    ] = False,
) -> None:
    """Run a launch file: by `ros2 launch` where that exists, and otherwise without it."""
    from mppi_dk.ros.launching import description, launcher

    path = description.find_launch_file(file)
    given = arguments or []
    if show_args:
        for each in description.declared_arguments(path):
            default = f"default {each['default']!r}" if "default" in each else "required"
            print(f"{each['name']} ({default})\n    {each.get('description', '')}")
        return
    for argument in given:
        if ":=" not in argument:
            raise InputError(f"{argument!r}: expected NAME:=VALUE, as in namespace:=left")
    if (ros2 := shutil.which("ros2")) and _in_ament_index():
        os.execv(ros2, [ros2, "launch", str(path), *given])
    with needs_extra("ros"):
        if find_spec("rclpy") is None:
            raise ModuleNotFoundError(name="rclpy")
    values = dict(argument.split(":=", 1) for argument in given)
    failures = launcher.run(description.describe(path, values))
    for name, status in failures.items():
        print(f"{name} exited with status {status}", file=sys.stderr)
    raise typer.Exit(2 if 2 in failures.values() else int(bool(failures)))


def _in_ament_index() -> bool:
    """Whether `ros2 launch` can find our executables. After a plain pip install it cannot."""
    marker = "share/ament_index/resource_index/packages/mppi_dk"
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    return any(os.path.isfile(f"{prefix}/{marker}") for prefix in prefixes if prefix)
