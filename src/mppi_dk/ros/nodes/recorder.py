"""`recorder`: writes the task's topics to a rosbag2 in MCAP, whoever is driving."""

import struct
import sys
import time
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any

from rclpy.qos import QoSProfile

from mppi_dk.control.health import Health, Level
from mppi_dk.errors import InputError
from mppi_dk.logs.write.bag import Bag
from mppi_dk.ros.introspection import definitions, message_type, stored_qos
from mppi_dk.ros.node import LATCHED, Node, TaskParameters, sensor_qos, spin
from mppi_dk.signals.journal import NODES, TOPICS

QUEUE = 5000
"""Messages of each topic that may wait while the disk is busy."""
KEPT = 100
"""Messages of a latched topic. `tf_static` has one from each of its publishers."""


class Parameters(TaskParameters):
    out: str = ""
    """The bag's folder, which must not exist. Empty, or `true`: the task's name and the time."""
    topics: str = ""
    """More topics to record, with spaces between them."""


class Recorder(Node):
    """Each topic is recorded in the type that it is found to have."""

    event_driven = True
    parameters: Parameters

    def __init__(self) -> None:
        super().__init__("recorder", Parameters)
        ros = self.task.ros
        out = self.parameters.out
        usual = ["task_state", ros.source, ros.command, "cmd_applied", "goal_pose", "plan"]
        usual += [f"{node}/{name}" for node in NODES for name in (*TOPICS.values(), "status")]
        usual += ["tf_static"] * (ros.source == "tf")
        names = [*map(ros.topic, usual), *self.parameters.topics.split()]
        try:
            self._unfound = {self.resolve_topic_name(name) for name in names}
        except (RuntimeError, ValueError):
            raise InputError(f"one of {' '.join(names)} is not a valid topic name") from None
        if out.lower() in ("", "true"):
            robot = self.get_namespace().replace("/", "-").rstrip("-")
            out = f"{Path(self.task.name).name}{robot}-{time.strftime('%Y%m%d-%H%M%S')}"
        self._bag = Bag(Path(out).expanduser())
        self._simulated = self.get_parameter("use_sim_time").value
        self._taps: list[Any] = []
        self.every(0.1, self._discover)
        self._flushing: Future[None] | None = None
        self.every(1.0, self._flush)

    def _flush(self) -> None:
        """On the other thread: a slow disk must not delay the messages, whose times would shift."""
        if self._flushing is None or self._flushing.done():
            self._flushing = self.in_background(self._bag.flush, Future.result)

    def _discover(self) -> None:
        for topic in sorted(self._unfound):
            if not (publishers := self.get_publishers_info_by_topic(topic)):
                continue
            offers = [each.qos_profile for each in publishers]
            latched = all(each.durability == LATCHED.durability for each in offers)
            latched = latched and not self._is_stream(topic)
            if self.now() or not latched:  # Before `/clock`, its message would date from 1970.
                self._unfound.remove(topic)
                self._record(topic, publishers[0].topic_type, offers, latched)

    def _is_stream(self, topic: str) -> bool:
        ros = self.task.ros
        streams = "task_state", ros.source, ros.command, "cmd_applied"
        return topic in [self.resolve_topic_name(ros.topic(name)) for name in streams]

    def _record(self, topic: str, name: str, offers: list[QoSProfile], latched: bool) -> None:
        if not (kind := message_type(name)):
            self.get_logger().warning(f"not recording {topic}: {name} is not installed")
            return
        self._bag.add(topic, name, definitions(name), [stored_qos(each) for each in offers])
        stamped = next(iter(kind.get_fields_and_field_types()), "") == "header"

        def write(data: bytes) -> None:
            nanoseconds = self.get_clock().now().nanoseconds
            if self._simulated and stamped and not latched:  # Stamps are ahead of a busy `/clock`.
                sec, part = struct.unpack_from("<iI" if data[1] else ">iI", data, 4)
                nanoseconds = max(sec * 10**9 + part, 0) or nanoseconds
            self._bag.write(topic, nanoseconds, data)

        kept = QoSProfile(depth=KEPT, durability=LATCHED.durability)
        qos = kept if latched else sensor_qos(QUEUE)
        self._taps.append(self.subscribe(kind, topic, write, qos, raw=True))

    def health(self) -> Health:
        if not self._bag.count:
            return Health(Level.WARN, "waiting for the task's topics")
        return Health(Level.OK, f"recording to {self._bag.path}", {"messages": self._bag.count})

    def close(self) -> None:
        for tap in self._taps:  # What is still queued.
            with tap.handle:
                for _ in range(QUEUE):
                    if (taken := tap.handle.take_message(tap.msg_type, True)) is None:
                        break
                    tap.callback(taken[0])
        wait([self._flushing] if self._flushing else [])
        self._bag.close()
        self.get_logger().info(f"wrote {self._bag.count} messages to {self._bag.path}")


def main() -> None:
    sys.setswitchinterval(2e-4)  # A message must not wait 5 ms for the thread that writes.
    spin(Recorder)


if __name__ == "__main__":
    main()
