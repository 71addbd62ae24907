"""Writing task files that people can read: plain YAML, with a comment on each key."""

import json
import os
import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mppi_dk.signals.messages import axis_named
from mppi_dk.signals.velocity import derivable
from mppi_dk.task import shipped_tasks
from mppi_dk.task.robot import PLANAR_KINDS, Robot

WIDTH = 100

COMMENTS = {
    "dt": "The control period and the model's step, in seconds. States must come at least this "
    "often.",
    "radius": "The radius of a circle or a sphere around the robot, which is kept clear of "
    "obstacles.",
    "urdf": "The arm's kinematics, limits and shape, and the link that `set_tip_goal` moves.",
    "kinematics": "Attitude, gravity and position are integrated exactly, and not learned.",
    "states": "What is measured. Give units for the plots, and `angle: true` to a state that wraps "
    "at pi. A pose in the world and velocities in the body's frame must stay first.",
    "inputs": "What is commanded. No command leaves its `limits`, or changes faster than its "
    "`rate` a second. `rest` is the command that holds still, if 0 does not. Give a servo's "
    "position `setpoint: STATE`, so that a stop keeps that state where it is, and the parts of a "
    "vector in the world's frame `frame: world`.",
    "goal.state": "Where to go until told otherwise. States that are not named are zero.",
    "goal.tolerance": "What counts as being there.",
    "goal.rest": "Whether to send the rest input there. Off for a robot that must be held.",
    "automatic": "The horizon, the noise and the costs' weights follow from the model. Whatever "
    "you set under `mppi` or `costs` wins. `mppi-dk tune` searches for better ones.",
    "training.iterations": "Enough for a few minutes of logs. Raise it for long ones.",
    "ros.source": "odom (Odometry), pose (PoseStamped), tf or joint_states (JointState).",
    "ros.repairs": "How the driver's messages differ from the states and the inputs above.",
    "ros.joints": "The driver's name for each joint.",
    "ros.command": "cmd_vel (TwistStamped; Twist with `stamped: false`), cmd_accel (AccelStamped), "
    "cmd_ackermann (AckermannDriveStamped), cmd_effort (JointState, with the inputs' names) or "
    "cmd_array (Float64MultiArray).",
}


def render(robot: Robot) -> str:
    """The text of the robot's task file."""
    settings = _usual(robot)
    for key, value in robot.settings.items():
        both = isinstance(value, Mapping) and isinstance(settings.get(key), dict)
        settings[key] = settings[key] | dict(value) if both else value
    comments = dict(COMMENTS)
    for key, note in robot.notes.items():
        comments[key] = f"{comments.get(key, '')}\n{note}"
    title = (
        "A robot and its job, for MPPI-DK. SI units and radians. docs/settings.md lists every key."
    )
    text = commented(f"{title}\n{comments.get('kind', '')}", settings, comments)
    if not settings.get("logs"):
        example = {robot.inputs[0].name: {"source": "pwm_1", "scale": 0.002, "offset": -3}}
        lines = [
            "Only for what `mppi-dk inspect` does not find: the value is scale * logged + offset.",
            *_block({"logs": {"signals": example}}, {}, ()),
        ]
        text += "\n" + "".join(f"# {line}\n" for line in lines)
    return text


def commented(title: str, settings: Mapping[str, Any], comments: Mapping[str, str]) -> str:
    """YAML with comments, by dotted keys. An entry of a list goes by its `name`."""
    blocks = [_comment(title, "")]
    blocks += [[*_block({key: value}, comments, ())] for key, value in settings.items()]
    return "\n\n".join("\n".join(lines) for lines in blocks) + "\n"


def extending(task: str, out: Path) -> dict[str, str]:
    """The key by which the file `out` extends a task. `./` tells a file from a shipped task."""
    path = os.path.relpath(Path(task).expanduser().absolute(), out.absolute().parent.resolve())
    return {"extends": task if task in shipped_tasks() else f"./{path}"}


def _usual(robot: Robot) -> dict[str, Any]:
    planar = robot.kind in PLANAR_KINDS
    drone = robot.kind == "drone"
    twist = planar and all(axis_named(item.name) for item in robot.inputs)
    steered = planar and {item.name for item in robot.inputs} == {"speed", "steering_angle"}
    return {
        "dt": robot.dt,
        **({"radius": 0.3} if planar or drone else {}),
        **({"kinematics": "rigid_body"} if drone else {}),
        "states": [state.model_dump(exclude_defaults=True) for state in robot.states],
        "inputs": [item.model_dump(exclude_defaults=True) for item in robot.inputs],
        "goal": {
            "state": {"x": 1} if planar else {"z": 1} if drone else {},
            "tolerance": usual_tolerance(robot),
            "rest": planar and robot.kind != "boat",
        },
        "automatic": True,
        "training": {"iterations": 1000},
        "ros": {
            "source": "odom" if planar or drone else "joint_states",
            "command": "cmd_ackermann" if steered else "cmd_vel" if twist else "cmd_effort",
        },
    }


def usual_tolerance(robot: Robot) -> dict[str, float]:
    if robot.kind is None:
        rates = derivable(robot.layout)
        return {state.name: 0.1 for state in robot.states if state.name not in rates}
    if robot.kind == "arm":
        return {state.name: 0.05 for state in robot.states[: len(robot.states) // 2]}
    if robot.kind == "drone":
        return dict.fromkeys(("x", "y", "z", "yaw"), 0.05)
    return dict.fromkeys(("position", "yaw"), 0.1 if robot.kind in ("car", "boat") else 0.05)


def _block(
    settings: Mapping[str, Any], comments: Mapping[str, str], parents: tuple[str, ...]
) -> Iterator[str]:
    indent = "  " * len(parents)
    for key, value in settings.items():
        dotted = ".".join((*parents, key))
        yield from _comment(comments.get(dotted, ""), indent)
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            yield f"{indent}{_inline(key)}:"
            for entry in value:
                yield from _comment(
                    comments.get(f"{dotted}.{entry.get('name')}", ""), f"{indent}  "
                )
                yield f"{indent}  - {_inline(entry)}"
        elif isinstance(value, Mapping) and value and _needs_lines(value, dotted, comments):
            yield f"{indent}{_inline(key)}:"
            yield from _block(value, comments, (*parents, key))
        else:
            yield f"{indent}{_inline(key)}: {_inline(value)}"


def _needs_lines(values: Mapping[str, Any], dotted: str, comments: Mapping[str, str]) -> bool:
    return "." not in dotted or any(
        isinstance(value, Mapping) or f"{dotted}.{key}" in comments for key, value in values.items()
    )


def _comment(text: str, indent: str) -> list[str]:
    """It may quote a log, so nothing in it can end the comment."""
    lines = ("".join(c if c.isprintable() else "?" for c in line) for line in text.split("\n"))
    width = WIDTH - len(indent) - 2
    return [f"{indent}# {part}" for line in lines for part in textwrap.wrap(line, width)]


def _inline(value: Any) -> str:
    """Text is quoted, unless YAML reads it as the same text without.

    >>> _inline({"name": "true", "unit": "m/s", "limits": (-1e-5, 2.0), "angle": True})
    '{name: "true", unit: m/s, limits: [-1e-05, 2], angle: true}'
    """
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_inline(k)}: {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, float):
        return f"{value:.12g}"
    plain = isinstance(value, str) and re.fullmatch(r"[A-Za-z][\w/]*", value)
    return value if plain and value.lower() not in ("true", "false", "null") else json.dumps(value)
