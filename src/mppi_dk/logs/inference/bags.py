"""The contents of a bag, going by its topics' types and a sample of their messages."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from mppi_dk.logs.inference.contents import Contents, drives
from mppi_dk.logs.inference.tables import TWIST
from mppi_dk.logs.read.bags import files, topics
from mppi_dk.logs.read.bags.storage import Channel
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.messages import AXES
from mppi_dk.task.logs import LogSettings

SAMPLE = 500
"""Between this many messages of each topic and twice as many are looked at."""
OPENING = 100
"""The first messages are all among them, so that publishers that take turns are all seen."""
LARGEST = 8192
"""Bytes of a message that may hold a state or a command."""


def contents_of(paths: Sequence[Path], settings: LogSettings) -> Contents:
    samples = _samples(paths)
    kinds = {channel: channel.type.rpartition("/")[2] for channel in samples}
    found = Contents(types={channel.topic: kind for channel, kind in kinds.items()})
    varying = {channel: _varying(messages) for channel, messages in samples.items()}
    others = (each for each in samples if kinds[each] not in {*topics.STATE_TYPES, "TFMessage"})
    fields = [f"{each.topic}:{field}" for each in others for field in varying[each]]
    found.candidates = [each for each in fields if drives(each)] or fields

    ranks = {each: rank for each in samples if (rank := _rank(each, kinds[each], settings))}
    if ranks:
        channel = topics.choose(ranks, "command", ())
        usual = topics.COMMAND_TYPES[kinds[channel]]
        found.commands = dict.fromkeys(_inputs(usual, samples[channel][-1], varying[channel]))
        found.ros = {"command": usual, "topics": {}}
        if kinds[channel] in ("Twist", "AckermannDrive"):
            found.ros["stamped"] = False
        if channel.topic.strip("/") not in (usual, topics.APPLIED):
            found.ros["topics"][usual] = channel.topic

    measured = [each for each in samples if not topics.ORDER.search(each.topic)]
    if settings.state_topic:
        measured = [each for each in samples if topics.same_topic(each.topic, settings.state_topic)]
    posed = any(topics.STATE_TYPES.get(kinds[each]) in ("odom", "pose") for each in measured)
    measured = [each for each in measured if not each.topic.endswith("task_state")]
    joints = [_joints(samples[each]) for each in measured if kinds[each] == "JointState"]
    if joints and not posed and found.ros.get("command") not in ("cmd_vel", "cmd_ackermann"):
        found.joints = dict.fromkeys(joints[0])
    return found


def _samples(paths: Sequence[Path]) -> dict[Channel, list[Any]]:
    """Spread evenly over the bag, whose length is not known beforehand."""
    kept = defaultdict[Channel, list[bytes]](list)
    counts = defaultdict[Channel, int](int)
    strides = defaultdict[Channel, int](lambda: 1)
    for channel, _, data in files.messages(paths, lambda _: True, Findings("")):
        if len(data) <= LARGEST and counts[channel] % strides[channel] == 0:
            kept[channel].append(data)
        counts[channel] += 1
        if len(kept[channel]) > 2 * SAMPLE:
            del kept[channel][OPENING::2]
            strides[channel] *= 2
    samples = defaultdict[Channel, list[Any]](list)
    for channel, listed in kept.items():
        with suppress(Exception):  # A type that is not defined, or damaged bytes.
            decode = files.decoder(channel)
            for data in listed:
                samples[channel] += [decode(data)]
    return {channel: messages for channel, messages in samples.items() if messages}


def _joints(messages: list[Any]) -> list[str]:
    """Their names, less those of a gripper or the like that reports far more seldom."""
    counts = Counter(name for message in messages[:OPENING] for name in message.name)
    return [name for name, count in counts.items() if 2 * count > max(counts.values())]


def _rank(channel: Channel, kind: str, settings: LogSettings) -> int | None:
    """From 1, for the likeliest topic of the commands."""
    usual = topics.COMMAND_TYPES.get(kind)
    name = channel.topic.rpartition("/")[2]
    if settings.command_topic:
        return 1 if usual and topics.same_topic(channel.topic, settings.command_topic) else None
    if not usual or not (usual == "cmd_ackermann" or topics.ORDER.search(channel.topic)):
        return None
    return 1 if name == usual else 2 if name == topics.APPLIED else 3


def _inputs(usual: str, message: Any, varying: list[str]) -> list[str]:
    if usual == "cmd_ackermann":
        return ["speed", "steering_angle"]
    if usual == "cmd_array":
        return [f"u{index + 1}" for index in range(len(message.data))]
    if usual == "cmd_effort":
        return list(message.name)
    pairs = zip(TWIST, AXES, strict=True)
    names = [name for name, axis in pairs if any(field.endswith(axis) for field in varying)]
    return [name.replace("_v", "_a") for name in names] if usual == "cmd_accel" else names


def _varying(messages: list[Any]) -> list[str]:
    values = defaultdict(set)
    for message in messages:
        for field, value in _numbers("", message):
            values[field.lstrip(".")].add(value)
    return [field for field, seen in values.items() if len(seen) > 1]


def _numbers(path: str, value: Any) -> Iterator[tuple[str, float]]:
    if isinstance(value, int | float) and value == value:
        yield path, value
    elif isinstance(value, np.ndarray) and len(value) <= 32:
        for index, each in enumerate(value.tolist()):
            yield from _numbers(f"{path}[{index}]", each)
    for name in getattr(value, "__dataclass_fields__", ()):
        if name not in ("header", "stamp"):
            yield from _numbers(f"{path}.{name}", getattr(value, name))
