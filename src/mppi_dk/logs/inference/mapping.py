"""Writing down what the reader guessed, so that the user can see and change it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mppi_dk.logs.inference.contents import Contents
from mppi_dk.logs.inference.repairs import with_repairs
from mppi_dk.logs.read.bags.topics import STATE_TYPES
from mppi_dk.logs.reading import Logs
from mppi_dk.signals.preparation import DIFFERENCES
from mppi_dk.task import Task, with_overrides
from mppi_dk.task.loading import merge
from mppi_dk.task.logs import NOWHERE, Signal
from mppi_dk.task.robot import Robot


def with_mapping(robot: Robot, task: Task, read: Logs, contents: Contents) -> Robot:
    """With the columns and topics that `task` found in its settings, each with a note."""
    found = [each for each in read.findings if each.state_rate]
    notes = dict(robot.notes)
    guesses: dict[str, Any] = {"logs": {"signals": {}}, "ros": {}}
    for name in "t", *task.state_names, *task.input_names:
        columns = {each.columns.get(name) for each in found}
        if len(columns) > 1 or not (column := columns.pop()):
            continue
        if all(each.sources[name] == DIFFERENCES for each in found):
            source = NOWHERE
            note = f"Guessed: from the poses, since {column} disagrees with them."
        else:
            source = column
            note = "Guessed by its name."
        if source != name and not task.logs.signals.get(name, Signal()).source:
            guesses["logs"]["signals"][name] = {"source": source}
            notes[f"logs.signals.{name}"] = note
    if any("vx" in each.in_world for each in found):
        guesses["logs"]["frame"] = "world"
        notes["logs.frame"] = "Guessed: in this frame the velocities agree with the poses."
    topic, _, link = found[0].sources.get(task.state_names[0], "").partition(": ")
    if link:
        body, _, fixed = link.partition(" in ")
        guesses["ros"] = {"source": "tf", "frame": fixed, "base_frame": body}
    elif (usual := STATE_TYPES.get(contents.types.get(topic, ""))) and "task_state" not in topic:
        renamed = topic.strip("/") != usual
        guesses["ros"] = {"source": usual, "topics": {usual: topic} if renamed else {}}
    notes["ros"] = (
        "Guessed from the bag's topics."
        if contents.types
        else "Guessed: a table does not say which topics the robot has."
    )
    robot = replace(robot, settings=merge(guesses, robot.settings), notes=notes)
    robot = with_repairs(robot, with_overrides(task, {"ros": robot.settings["ros"]}), found)
    return replace(robot, settings=_pruned(robot.settings))


def _pruned(settings: Mapping[str, Any]) -> dict[str, Any]:
    pruned = {k: _pruned(v) if isinstance(v, Mapping) else v for k, v in settings.items()}
    return {key: value for key, value in pruned.items() if value != {}}
