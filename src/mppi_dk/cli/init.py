"""`mppi-dk init`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from mppi_dk import load_task
from mppi_dk.cli import reading
from mppi_dk.cli.options import Settings, console
from mppi_dk.cli.task_file import render, usual_tolerance
from mppi_dk.errors import InputError, TaskError, needs_extra, unknown
from mppi_dk.files import write_file
from mppi_dk.mppi.arms import within_urdf
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Input, parse_overrides, with_overrides
from mppi_dk.task.loading import merge
from mppi_dk.task.robot import KINDS, Robot, describe
from mppi_dk.task.settings import explain

GOAL_NOTES = {
    "state": "Guessed: a place amid the log, where the robot was nearly still.",
    "tolerance": "Guessed from the noise and the range in the log.",
}


def _many(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


def command(
    name: Annotated[str, typer.Argument(help="The robot's name. The file is NAME.yaml.")],
    state: Annotated[
        list[str] | None,
        _many(
            "--state",
            "NAME",
            "Each state. Without any: x y yaw vx vy wz. With --kind, those besides the kind's own; "
            "for an arm, the angles and then their rates.",
        ),
    ] = None,
    angle: Annotated[
        list[str] | None, _many("--angle", "NAME", "Each state that wraps at pi.")
    ] = None,
    inputs: Annotated[
        list[str] | None,
        _many("--input", "NAME=LOW:HIGH", "Each input. Without any: those usual for the kind."),
    ] = None,
    dt: Annotated[
        float | None,
        typer.Option(
            help="The control period in seconds. Unset: 0.05; 0.02 for a drone or arm; 0.1 for a "
            "boat."
        ),
    ] = None,
    kind: Annotated[
        str | None, typer.Option(metavar="|".join(KINDS), help="Sets the states and the defaults.")
    ] = None,
    rest: Annotated[
        list[str] | None,
        _many("--rest", "NAME=VALUE", "The command that holds still, where that is not 0."),
    ] = None,
    rate: Annotated[
        list[str] | None,
        _many(
            "--rate",
            "NAME=VALUE",
            "The most that an input may change in a second; UP:DOWN for speeding up and slowing.",
        ),
    ] = None,
    urdf: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An arm's kinematics, limits and shape. Needs --tip."),
    ] = None,
    tip: Annotated[
        str | None, typer.Option(metavar="LINK", help="The URDF's link that goals are for.")
    ] = None,
    logs: Annotated[
        list[Path] | None,
        _many(
            "--from",
            "LOG",
            "Guess what is not given from this log. --input may then be a column alone.",
        ),
    ] = None,
    settings: Settings = None,
    state_topic: reading.StateTopic = None,
    command_topic: reading.CommandTopic = None,
    source: reading.Sources = None,
    scale: reading.Scales = None,
    offset: reading.Offsets = None,
) -> None:
    """Write a commented task file for your own robot."""
    path = Path(name if name.endswith((".yaml", ".yml")) else f"{name}.yaml")
    if not path.stem.strip(". ") or path.name == ".yaml":
        raise InputError("the name is empty. Give one, as in: mppi-dk init rover")
    options = reading.log_options(
        state_topic, command_topic, source=source, scale=scale, offset=offset
    )
    keys = merge(parse_overrides(settings or []), options if options["logs"] else {})
    if (urdf is None) != (tip is None):
        raise InputError("--urdf and --tip go together, as in: --urdf arm.urdf --tip tool0")
    sliding = []
    if urdf and tip:
        kind = kind or "arm"
        file = os.path.relpath(urdf.absolute(), path.absolute().parent.resolve())
        keys = merge({"urdf": {"file": file, "tip": tip}}, keys)
        if not (state or logs):
            joints = _joints(urdf, tip)
            state = [*joints, *(f"{joint}_rate" for joint in joints)]
            angle = [joint for joint in joints if joints[joint] == "continuous"]
            sliding = [joint for joint in joints if joints[joint] == "prismatic"]
    try:
        items = [_input(text, "0:0" if logs else "-1:1") for text in inputs or []]
        if logs:
            from mppi_dk.logs.inference import infer_robot

            robot, read = infer_robot(logs, kind, state or [], angle or [], items, dt, keys)
            console(stderr=True).print(f"Read {reading.extent(read, robot.dt)}")
            reading.warn(read.warnings)
            robot = _with_goal(robot, read.episodes)
        else:
            robot = replace(describe(kind, state or [], angle or [], items, dt), settings=keys)
        robot = _in_metres(robot, sliding)
        robot = _with(_with(robot, "rest", rest or []), "rate", rate or [])
    except ValidationError as error:
        raise TaskError(f"{path}: {explain(error)}") from None
    _write(path, robot)
    if robot.kind == "drone" and not any(item.rest for item in robot.inputs):
        reading.warn(["a stop will cut the thrust. Give what hovers as --rest NAME=VALUE."])
    print(f"Wrote {path}. Check its limits, then: mppi-dk inspect LOG --task {path}")


def _joints(urdf: Path, tip: str) -> dict[str, str]:
    with needs_extra("urdf"):
        from mppi_dk.geometry.urdf import joints_up_to
    return joints_up_to(urdf, tip)


def _in_metres(robot: Robot, joints: Sequence[str]) -> Robot:
    """With the units of those joints that slide, and of their rates."""
    states = tuple(
        each.model_copy(update={"unit": each.unit.replace("rad", "m")})
        if (each.rate_of or each.name) in joints
        else each
        for each in robot.states
    )
    return replace(robot, states=states)


def _with_goal(robot: Robot, episodes: Sequence[Episode]) -> Robot:
    from mppi_dk.commissioning.targets import logged_goal

    goal = logged_goal(robot.layout, episodes, usual_tolerance(robot))
    notes = {f"goal.{key}": GOAL_NOTES[key] for key in goal}
    settings = merge({"goal": goal}, robot.settings)
    return replace(robot, settings=settings, notes={**robot.notes, **notes})


def _write(path: Path, robot: Robot) -> None:
    """Only a file that loads is written, and never over another."""
    text = render(robot).encode()
    with TemporaryDirectory() as folder:
        (draft := Path(folder, "draft.yaml")).write_bytes(text)
        try:
            task = load_task(draft)
        except TaskError as error:
            raise TaskError(str(error).replace(str(draft), str(path))) from None
    if task.urdf:
        file = path.absolute().parent.resolve() / os.path.expanduser(robot.settings["urdf"]["file"])
        within_urdf(
            with_overrides(task, {"name": str(path), "urdf": {"file": os.path.normpath(file)}})
        )
    if os.path.lexists(path):
        raise InputError(f"{path} exists. Choose another name, or remove it.")
    write_file(path, text)


def _input(text: str, usual: str) -> Input:
    name, _, limits = text.rpartition("=") if "=" in text else (text, "", usual)
    try:
        low, high = map(float, limits.split(":"))
    except ValueError:
        raise InputError(f"--input {text}: expected NAME=LOW:HIGH, as in left=-1:1") from None
    return Input(name=name, limits=(low, high))


def _with(robot: Robot, key: str, assignments: Sequence[str]) -> Robot:
    """The robot with the `rest` or the `rate` of some inputs set."""
    inputs = {item.name: item for item in robot.inputs}
    for text in assignments:
        name, _, written = text.rpartition("=")
        try:
            value: Any = tuple(map(float, written.split(":"))) if ":" in written else float(written)
        except ValueError:
            raise InputError(f"--{key} {text}: expected NAME=VALUE, with a number") from None
        if name not in inputs:
            raise InputError(f"--{key} {text}: {unknown('input', name, inputs)}")
        try:
            item = inputs[name] = Input.model_validate(dict(inputs[name]) | {key: value})
        except ValidationError:
            wanted = "a number" if key == "rest" else "a number above 0, or two as UP:DOWN"
            raise InputError(f"--{key} {text}: expected {wanted}") from None
        if key == "rest" and not item.limits[0] <= item.rest <= item.limits[1]:
            raise InputError(f"--rest {text}: it is outside that input's limits, {item.limits}")
    return replace(robot, inputs=tuple(inputs.values()))
