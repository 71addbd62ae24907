"""Writing a closed loop's states, commands and journal as a bag, with no ROS installed."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_typestore

from mppi_dk.arrays import Array
from mppi_dk.logs.write.bag import Bag
from mppi_dk.signals.journal import NODE, TOPICS, Entry
from mppi_dk.task import Layout

JOINTS = "sensor_msgs/msg/JointState"
STRING = "std_msgs/msg/String"
HEADER = "std_msgs/msg/Header"
TIME = "builtin_interfaces/msg/Time"
STATES = "/task_state"
COMMANDS = "/cmd_effort"
"""A JointState names its values, so it holds the inputs of any robot."""
ENTRIES = {kind: f"/{NODE}/{name}" for kind, name in TOPICS.items()}
UNSET = np.zeros(0)


class RunBag:
    """Times are in seconds."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self._layout = layout
        self._store = get_typestore(Stores.ROS2_JAZZY)
        self._bag = Bag(path)
        definitions = {
            name: self._store.generate_msgdef(name, ros_version=2)[0] for name in (JOINTS, STRING)
        }
        for topic in STATES, COMMANDS:
            self._bag.add(topic, JOINTS, definitions, [])
        for topic in ENTRIES.values():
            self._bag.add(topic, STRING, definitions, [])

    def add_state(self, time: float, state: Array) -> None:
        self._write(STATES, time, self._joints(time, self._layout.state_names, position=state))

    def add_command(self, time: float, command: Array) -> None:
        self._write(COMMANDS, time, self._joints(time, self._layout.input_names, effort=command))

    def add_entry(self, entry: Entry) -> None:
        message = self._store.types[STRING](data=entry.model_dump_json())
        self._write(ENTRIES[type(entry)], entry.time, message)

    def close(self) -> None:
        self._bag.close()

    def _joints(
        self, time: float, names: Sequence[str], position: Array = UNSET, effort: Array = UNSET
    ) -> Any:
        types = self._store.types
        stamp = types[TIME](*divmod(round(time * 1e9), 10**9))
        header = types[HEADER](stamp=stamp, frame_id="")
        return types[JOINTS](header, list(names), position.copy(), UNSET, effort.copy())

    def _write(self, topic: str, time: float, message: Any) -> None:
        data = self._store.serialize_cdr(message, message.__msgtype__)
        self._bag.write(topic, round(time * 1e9), bytes(data))
