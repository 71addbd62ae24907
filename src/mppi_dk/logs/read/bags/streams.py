"""Gathering numbers from the messages of the topics that may matter."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import Error, LogError
from mppi_dk.geometry.quaternions import ANGLES, angles_of
from mppi_dk.logs.read.bags import files, frames, topics
from mppi_dk.logs.read.bags.storage import Channel
from mppi_dk.signals.driver import Driver
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.joints import Joints
from mppi_dk.signals.messages import read_command, read_state
from mppi_dk.task import Task
from mppi_dk.task.bodies.rigid import RIGID_BODY

MAX_MESSAGES = 20_000_000
"""The most messages of one bag on topics that may hold states or commands."""
ORDER, RECEIVED, STAMP, VALUES = 0, 1, 2, slice(3, None)


@dataclass
class Stream:
    """Some signals in one topic's messages."""

    channel: Channel
    role: str
    """`state`, `command`, or `field` for one signal that the settings point to."""
    rank: int
    names: Sequence[str]
    read: Callable[[Any], list[float]]
    numbers: "array[float]" = field(default_factory=lambda: array("d"))
    label: str = ""
    """Where the signals are, if the topic does not say it all."""

    @property
    def rows(self) -> Array:
        """For each message its ORDER in the bag, when it was RECEIVED, its STAMP and its VALUES."""
        return np.frombuffer(self.numbers).reshape(-1, 3 + len(self.names))


def gather(
    paths: Sequence[Path], task: Task, findings: Findings, tf: bool
) -> tuple[list[Stream], list[str]]:
    """The streams that hold any number, and the name and type of every topic.

    Args:
        tf: Whether to look for the pose among the transforms too, which are many.
    """

    def transforms(channel: Channel) -> bool:
        return tf and channel.type.endswith(frames.TYPE)

    declared = files.declared_counts(paths)
    tree = frames.Transforms()
    _check_count(sum(n for each, n in declared.items() if _streams(each, task) or transforms(each)))
    streams: dict[tuple[str, str], list[Stream]] = {}
    decoders = {}
    counts = defaultdict[tuple[str, str], int](int)

    def wanted(channel: Channel) -> bool:
        if (key := (channel.topic, channel.type)) not in streams:
            streams[key] = _streams(channel, task)
        if (streams[key] or transforms(channel)) and key not in decoders:
            decoders[key] = files.decoder(channel)
        return key in decoders

    for order, (channel, time, data) in enumerate(files.messages(paths, wanted, findings)):
        _check_count(order)
        counts[key := (channel.topic, channel.type)] += 1
        try:
            message = decoders[key](data)
        except Error:
            raise
        except Exception:  # Damaged bytes raise errors of many kinds.
            findings.drop("damaged message", 1)
            continue
        if transforms(channel):
            tree.add(order, time / 1e9, message)
        stamp = getattr(getattr(message, "header", None), "stamp", None)
        stamped = stamp.sec + 1e-9 * stamp.nanosec if stamp else math.nan
        for stream in streams[key]:
            stream.numbers.extend([order, time / 1e9, stamped, *stream.read(message)])

    found = [each for listed in streams.values() for each in listed]
    for each in found:
        if each.role == "state" and each.channel.type.endswith("/JointState"):
            each.numbers = array("d", _assembled(each.rows).tobytes())
    if poses := tree.poses(task.ros):
        topic = max((key for key in counts if key[1].endswith(frames.TYPE)), key=counts.__getitem__)
        found.append(_pose_stream(Channel(*topic), *poses, task))
    listing = [
        f"{topic} ({name.rpartition('/')[2]}{', empty' * bool(used and not counts[topic, name])})"
        for (topic, name), used in sorted(streams.items(), key=lambda item: item[0])
    ]
    return [each for each in found if np.isfinite(each.rows[:, VALUES]).any()], listing


def _assembled(rows: Array) -> Array:
    """One row for each time that every joint has reported, in one message or in several."""
    rows = rows[np.isfinite(rows[:, VALUES]).any(axis=1)]
    present = np.isfinite(rows)
    logged = present.any(axis=0)
    if not len(rows) or np.mean(present[:, logged].all(axis=1)) > 0.5:
        return rows
    whole = []
    pending = np.full(rows.shape[1], np.nan)
    for row, given in zip(rows, present, strict=True):
        pending = np.where(given, row, pending)
        if np.isfinite(pending[logged]).all():
            whole.append(pending)
            pending = np.full(rows.shape[1], np.nan)
    return np.array(whole)


def _pose_stream(channel: Channel, link: tuple[str, str], rows: Array, task: Task) -> Stream:
    named = dict(zip(RIGID_BODY, rows[:, VALUES].T, strict=False))
    states = [named.get(name, np.full(len(rows), np.nan)) for name in task.state_names]
    numbers = array("d", np.column_stack([rows[:, : VALUES.start], *states]).tobytes())
    label = f"{channel.topic}: {link[1]} in {link[0]}"
    return Stream(channel, "state", 0, task.state_names, list, numbers, label)


def _check_count(count: int) -> None:
    if count > MAX_MESSAGES:
        raise LogError(
            f"has over {MAX_MESSAGES:,} states and commands, the most for one bag. Give its files "
            "one by one, or narrow it with --state-topic and --command-topic."
        )


def _streams(channel: Channel, task: Task) -> list[Stream]:
    found = []
    if (rank := topics.state_rank(channel, task)) is not None:
        found.append(Stream(channel, "state", rank, task.state_names, _state_reader(channel, task)))
    if (rank := topics.command_rank(channel, task)) is not None:
        found.append(Stream(channel, "command", rank, task.input_names, _command_reader(task)))
    for name, signal in task.logs.signals.items():
        topic, colon, path = (signal.source or "").partition(":")
        if colon and topics.same_topic(topic, channel.topic):
            found.append(Stream(channel, "field", 0, [name], _field_reader(channel, path, name)))
    return found


def _state_reader(channel: Channel, task: Task) -> Callable[[Any], list[float]]:
    """The driver's joints have its names, and the estimator's have the task's."""
    if not channel.type.endswith("/JointState"):
        return lambda message: read_state(message, task)
    estimated = topics.role_of(channel, task) == "task_state"
    return Joints(task, {} if estimated else task.ros.joints).read


def _command_reader(task: Task) -> Callable[[Any], list[float]]:
    driver = Driver(task)
    return lambda message: driver.read_command(read_command(message, task))


def _field_reader(channel: Channel, path: str, name: str) -> Callable[[Any], list[float]]:
    steps = re.findall(r"\w+", path)

    def read(value: Any) -> list[float]:
        try:
            for step in steps:
                value = value[int(step)] if step.isdigit() else getattr(value, step)
            if name in ANGLES and hasattr(value, "w"):
                value = angles_of(np.array([value.x, value.y, value.z, value.w]))[
                    ANGLES.index(name)
                ]
            return [float(value)]
        except IndexError:
            return [math.nan]
        except (AttributeError, TypeError, ValueError):
            fields = [key for key in getattr(value, "__dataclass_fields__", ()) if key[0] != "_"]
            raise LogError(
                f"{channel.topic} ({channel.type}) has no number at {path}. "
                + (
                    f"The fields there are {', '.join(fields)}."
                    if fields
                    else "Correct the source."
                )
            ) from None

    return read
