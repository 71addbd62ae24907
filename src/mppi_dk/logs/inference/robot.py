"""The description of a robot from its logs: a draft task is read, and then corrected."""

import shlex
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from mppi_dk.errors import LogError
from mppi_dk.logs.inference import bags, tables
from mppi_dk.logs.inference.contents import Contents, name_for
from mppi_dk.logs.inference.inputs import measured_inputs
from mppi_dk.logs.inference.mapping import with_mapping
from mppi_dk.logs.read.discovery import find_logs
from mppi_dk.logs.reading import Logs, read_logs
from mppi_dk.signals.names import words_of
from mppi_dk.signals.preparation import TooSlowError
from mppi_dk.signals.velocity import derivable
from mppi_dk.task import PLANAR, Input, State, Task, with_overrides
from mppi_dk.task.loading import merge
from mppi_dk.task.logs import LogSettings
from mppi_dk.task.robot import Robot, describe

UNKNOWN = (0.0, 0.0)
"""The limits of an input that are to be taken from the log."""
_SLIDING = {*"xyzm", "mm", "cm", "cart", "slider", "rail", "lift", "height", "depth", "prismatic"}
_WHY = {
    "base": "a pose in the plane, and at most two inputs",
    "omni": "a pose in the plane, and more than two inputs",
    "car": "a pose in the plane, and an input that steers",
    "drone": "a pose whose height changes as much as its place",
    "arm": "angles of joints, and no pose",
    None: "positions that are neither a pose nor all angles",
}


def infer_robot(
    paths: Sequence[Path],
    kind: str | None = None,
    states: Sequence[str] = (),
    angles: Sequence[str] = (),
    inputs: Sequence[Input] = (),
    dt: float | None = None,
    settings: Mapping[str, Any] | None = None,
) -> tuple[Robot, Logs]:
    """The robot, with a note on each guess, and the logs as its task reads them.

    What is given is not guessed. An input's name may be a column's title, or TOPIC:FIELD.
    `settings` are further task keys.
    """
    given = dict(settings or {})
    logs = LogSettings.model_validate(given.get("logs", {}))
    contents = _contents(paths, logs)
    sources = {name_for(item.name): item.name for item in inputs} or contents.commands
    if not sources:
        raise LogError(f"{paths[0]}: {_which_commands(contents)}")
    if contents.others and not (states or kind):
        raise LogError(
            f"{paths[0]}: cannot tell the states among {', '.join(contents.others[:40])}. "
            "Name each with --state, or a pose with --source x=COLUMN --source y=COLUMN."
        )
    limits = [item.limits for item in inputs] or [UNKNOWN] * len(sources)
    joints = {} if states or kind not in (None, "arm") else contents.joints
    items = [Input(name=name, limits=each) for name, each in zip(sources, limits, strict=True)]
    # A JointState of commands may bear the names of the joints.
    joints = {f"{name}_position" if name in sources else name: at for name, at in joints.items()}
    sources = sources | joints
    signals = {name: {"source": at} for name, at in sources.items() if at not in (None, name)}
    # With that key the driver's topic is read, and not the estimator's.
    draft = merge({"ros": contents.ros | {"repairs": {}}, "logs": {"signals": signals}}, given)

    def attempt(robot: Robot) -> tuple[Robot, Logs]:
        names = _joint_names(robot, contents.joints) if contents.types else {}
        keys = draft | {"ros": {"joints": names} | draft["ros"]}
        return _read(paths, replace(robot, settings=keys), fixed=dt is not None)

    found = None
    if joints:
        found = attempt(_jointed(joints, angles, items, dt))
    elif not kind and not states and len(items) > 2:
        with suppress(LogError):
            found = attempt(describe("drone", (), angles, items, dt))
        found = found if found and _flies(found[1]) else None
    robot, read = found or attempt(describe(kind, states, angles, items, dt))
    robot, read = _with_wrapping(paths, robot, read)
    if not kind and robot.kind == "base" and _steers(read):
        robot = replace(robot, kind="car")

    measured = measured_inputs(read, _task(robot))
    notes = {f"inputs.{item.name}": note for item, note in measured if note}
    notes["kind"] = f"Written from {paths[0]}. Check what is marked as guessed."
    if not kind and not states:
        notes["states"] = f"Guessed: {robot.kind or 'no usual kind'}, for {_WHY[robot.kind]}."
    if not inputs:
        notes["inputs"] = "Guessed: these are the log's commands. Name others with --input."
    if dt is None:
        notes["dt"] = f"Guessed from the states, which come at {_rate(read):.3g} Hz."
    robot = replace(robot, inputs=tuple(item for item, _ in measured), notes=notes)
    robot = with_mapping(robot, _task(robot), read, contents)
    return robot, read_logs(paths, _task(robot))


def _contents(paths: Sequence[Path], settings: LogSettings) -> Contents:
    logs = [log for path in paths for log in find_logs(path)]
    try:
        if logs[0].is_bag:
            return bags.contents_of([f for log in logs if log.is_bag for f in log.files], settings)
        return tables.contents_of([log.path for log in logs if not log.is_bag], settings)
    except LogError as error:
        raise LogError(f"{paths[0]}: {error}") from None
    except OSError as error:
        raise LogError(f"{paths[0]}: cannot be read ({error.strerror}).") from None


def _which_commands(contents: Contents) -> str:
    if not contents.candidates:
        topics = f" Its topics are {', '.join(contents.types)}." * bool(contents.types)
        return f"holds no command that varies.{topics} Record the commands with the states."
    return (
        f"cannot tell which are the commands. The candidates are "
        f"{', '.join(contents.candidates[:40])}. "
        f"Name each, as in --input {shlex.quote(contents.candidates[0])}."
    )


def _jointed(
    joints: Mapping[str, str | None],
    angles: Sequence[str],
    inputs: Sequence[Input],
    dt: float | None,
) -> Robot:
    names = list(joints)
    slides = [name for name in names if _SLIDING & {*words_of(joints[name] or name)}]
    if not (slides := [name for name in slides if name not in angles]):
        return describe("arm", [*names, *map(_rate_name, names)], angles, inputs, dt)
    places = [State(name=n, unit="m" if n in slides else "rad", angle=n in angles) for n in names]
    rates = [State(name=_rate_name(s.name), unit=f"{s.unit}/s", rate_of=s.name) for s in places]
    return Robot(None, (*places, *rates), tuple(inputs), dt or 0.02)


def _with_wrapping(paths: Sequence[Path], robot: Robot, read: Logs) -> tuple[Robot, Logs]:
    """With `angle` set for each joint that wraps in the logs."""
    task = _task(robot)
    known = set(compress(task.state_names, task.angles))
    wrapping = {name for each in read.findings for name in each.wrapping} - known
    if not wrapping:
        return robot, read
    states = (s.model_copy(update={"angle": s.angle or s.name in wrapping}) for s in robot.states)
    robot = replace(robot, states=tuple(states))
    return robot, read_logs(paths, _task(robot))


def _joint_names(robot: Robot, logged: Collection[str]) -> dict[str, str]:
    """The bag's joint for each position, in order, if the user gave them all other names."""
    layout = _task(robot)
    positions = [name for name in layout.state_names if name not in derivable(layout)]
    own = {name.removesuffix("_position") for name in positions}
    if layout.body.has_pose or len(positions) != len(logged) or own & {*logged}:
        return {}
    return dict(zip(positions, logged, strict=True))


def _rate_name(name: str) -> str:
    return f"{name.removesuffix('_position')}_rate"


def _task(robot: Robot) -> Task:
    task = Task.model_validate(robot.layout.model_dump(exclude_unset=True))
    return with_overrides(task, {k: v for k, v in robot.settings.items() if k in ("logs", "ros")})


def _read(paths: Sequence[Path], robot: Robot, fixed: bool) -> tuple[Robot, Logs]:
    """Unless it is `fixed`, `dt` becomes the nearest whole number of the states' periods."""
    try:
        read = read_logs(paths, _task(robot))
        period = 1 / _rate(read)
    except LogError as error:
        if fixed or not isinstance(error.__cause__, TooSlowError):
            raise
        period = error.__cause__.period
    dt = period * max(round(robot.dt / period), 1)
    if fixed or abs(dt / robot.dt - 1) < 0.02 or period < robot.dt / 4:
        return robot, read
    plain = float(f"{dt:.1g}")
    robot = replace(robot, dt=plain if abs(plain / dt - 1) < 0.015 else float(f"{dt:.3g}"))
    return robot, read_logs(paths, _task(robot))


def _rate(logs: Logs) -> float:
    return float(np.median([each.state_rate for each in logs.findings if each.state_rate]))


def _flies(logs: Logs) -> bool:
    """A slope or a step is far lower than it is long."""
    places = [episode.states[:: max(len(episode) // 50, 1), :3] for episode in logs.episodes]
    east, north, up = np.concatenate([np.diff(each, axis=0) for each in places]).T
    height = max(np.ptp(each[:, 2]) for each in places)
    return bool(height > 0.3 and np.abs(up).sum() > 0.1 * np.hypot(east, north).sum())


def _steers(logs: Logs) -> bool:
    """Whether the rate of turn goes with an input times the speed, more than with the inputs."""
    states = np.concatenate([episode.states[1:] for episode in logs.episodes])
    inputs = np.concatenate([episode.inputs for episode in logs.episodes])
    direct = np.column_stack([inputs, np.ones(len(inputs))])
    speeds = states[:, [PLANAR.index("vx")]]
    turn_rates = states[:, PLANAR.index("wz")]

    def unexplained(known: Any) -> float:
        fit = np.linalg.lstsq(known, turn_rates, rcond=None)[0]
        return float(np.linalg.norm(turn_rates - known @ fit))

    return unexplained(direct * speeds) < 0.8 * unexplained(direct)
