"""Writing down the repairs that a log needed, so that they are made live too."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mppi_dk.signals.findings import Findings
from mppi_dk.signals.preparation import DIFFERENCES
from mppi_dk.signals.velocity import derivable
from mppi_dk.task import Task
from mppi_dk.task.loading import merge
from mppi_dk.task.robot import Robot


def with_repairs(robot: Robot, task: Task, found: Sequence[Findings]) -> Robot:
    """With `ros.repairs`, as far as all the logs agree on them.

    What was given under `logs` for a driver's own messages moves there. A bag of `task_state` would
    otherwise be repaired twice.
    """
    first, *others = (_needed(task, each) for each in found)
    repairs = {
        key: value
        for key, value in first.items()
        if value and all(each[key] == value for each in others)
    }
    if not repairs:
        return robot
    published = found[0].published
    logs = dict(robot.settings.get("logs", {}))
    signals = {name: dict(signal) for name, signal in logs.get("signals", {}).items()}
    for key in "scale", "offset":
        for name in signals.keys() & repairs.get(key, {}).keys() & published:
            signals[name].pop(key, None)
    logs["signals"] = {name: signal for name, signal in signals.items() if signal}
    if published and "linear" in repairs.get("world_frame", ()):
        logs.pop("frame", None)
    settings = merge({"ros": {"repairs": repairs}}, {**robot.settings, "logs": logs})
    note = "Guessed: the log needed these, so the live messages get them too."
    return replace(robot, settings=settings, notes={**robot.notes, "ros.repairs": note})


def _needed(task: Task, found: Findings) -> dict[str, Any]:
    """A table may have other units and frames than the live messages. So of its repairs, only
    those of velocities count, which the estimator can check against the motion."""
    live = found.published or {*derivable(task)}
    given = task.logs.signals
    scales = {name: each.scale for name, each in given.items() if each.scale} | found.scales
    offsets = {name: each.offset for name, each in given.items()} | found.offsets
    derived = [
        name
        for name in task.state_names
        if found.sources.get(name) == DIFFERENCES or name in found.tangled & found.published
    ]
    kept = live - found.tangled - {*derived}
    return {
        "scale": {name: scales[name] for name in sorted(kept) if scales.get(name, 1) != 1},
        "offset": {name: offsets[name] for name in sorted(kept) if offsets.get(name)},
        "world_frame": [
            part
            for part in ("linear", "angular")
            if {*task.state_names[getattr(task.body, part)]} & found.in_world & kept
        ],
        "derived": derived if task.ros.source in ("odom", "joint_states") else [],
    }
