"""`state_estimator`: turns the robot's measurements into `task_state`."""

import math
import time
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from mppi_dk.arrays import Array
from mppi_dk.control.health import Health, Level
from mppi_dk.geometry.transforms import flat_poses, spatial
from mppi_dk.geometry.tree import TransformError, along
from mppi_dk.koopman.encoding import TASK_STATE, TaskState
from mppi_dk.perception.estimator import Estimator
from mppi_dk.perception.sources import ConflictDetector, Publisher
from mppi_dk.ros import messages
from mppi_dk.ros.node import Node, TaskParameters, sensor_qos, spin
from mppi_dk.ros.transforms import Frames
from mppi_dk.signals.joints import Joints
from mppi_dk.signals.pacing import SLOW
from mppi_dk.signals.velocity import derivable
from mppi_dk.task import PLANAR

SILENCE = 2.0
"""Seconds without a measurement before the diagnostics say so."""


class StateEstimator(Node):
    event_driven = punctual = True

    def __init__(self) -> None:
        super().__init__("state_estimator", TaskParameters)
        task = self.task
        self._estimator = Estimator(task)
        self._extra = TASK_STATE[:5] if task.state_names == PLANAR else ()
        self._fault = ""
        self._heard = -math.inf
        self._linked = 0.0
        self._states = self.publisher(JointState, "task_state")
        source = task.ros.source
        kind = messages.source_type(task)
        self._joints = Joints(task, task.ros.joints) if source == "joint_states" else None
        self._joints_since = math.inf
        positions = [name not in derivable(task) for name in task.state_names]
        self._conflicts = ConflictDetector(positions, shared=self._joints is not None)
        if self._extra or source == "tf":
            self._frames = Frames(self)
        if source == "tf":
            self._frames.listen(self._on_tf)
            self._topic = self.resolve_topic_name(task.ros.topic(source))
            self._awaited = f"the transform from {task.ros.frame!r} to {task.ros.base_frame!r}"
        else:
            kinds = messages.SOURCES[source]
            qos = sensor_qos(5)
            self._topic = self.subscribe_any(kinds, source, self._on_message, qos).topic_name
            self._awaited = kind.__name__
            self.every(0.2, self._list_publishers)
        if self._extra:
            self._goal = messages.pose_message(task.state_vector(task.goal.state)[:3], Time(), "")
            self.subscribe(PoseStamped, "goal_pose", self._on_goal, 1)

    def _on_goal(self, message: PoseStamped) -> None:
        self._goal = message

    def _from_goal(self, state: Array, stamp: float, frame: str) -> list[float]:
        """The part of the paper's s that is not a state. NaN where the goal cannot be placed."""
        if not np.isfinite(state).all():
            return [math.nan] * len(self._extra)
        self._frames.on_state(stamp, state.tolist())
        try:
            place = self._frames.lookup(self._goal.header.frame_id, frame)
        except TransformError:
            return [math.nan] * len(self._extra)
        goal = flat_poses(np.array([messages.pose_values(self._goal.pose)]), place)[0]
        return list(TaskState().encode(state, goal)[: len(self._extra)].tolist())

    def _on_tf(self) -> None:
        """The link nearest the robot that moves sets the pace, as odometry does under a map."""
        frames = self._frames
        frame = self.task.ros.frame.lstrip("/")
        chain, newest = frames.tree.followed(frames.base, frame) or (None, self._linked)
        if not chain or newest == self._linked:
            return
        self._linked = frames.stamp = newest
        try:
            frames.check(chain)
        except TransformError as error:
            self._heard = time.monotonic()
            self._fault = str(error)
            return
        pose = along(chain, self._linked)
        values = self.task.body.pose_of(spatial(pose))
        self._take(messages.stamp_at(self._linked), frame, values)

    def _on_message(self, message: Any) -> None:
        header = getattr(message, "header", None) or Header(frame_id=self.task.ros.frame)
        if self._joints is None:
            self._take(header.stamp, header.frame_id, messages.read_measurement(self.task, message))
        elif state := self._joints.add(message):
            self._take(header.stamp, header.frame_id, np.array(state))
        else:
            self._joints_since = min(self._joints_since, time.monotonic())

    def _list_publishers(self) -> None:
        """A publisher's node may be known only later. Its id starts with that of its process."""
        self._conflicts.publishers = [
            Publisher(
                f"{each.node_namespace.rstrip('/')}/{each.node_name}", bytes(each.endpoint_gid[:12])
            )
            for each in self.get_publishers_info_by_topic(self._topic)
            if "UNKNOWN" not in each.node_name
        ]

    def _take(self, stamp: Time, frame: str, measured: Array) -> None:
        self._heard = time.monotonic()
        self._conflicts.observe(measured, self._heard)
        if nodes := self._conflicts.conflicting(self._heard):
            measured = np.full_like(measured, math.nan)
        if not (stamp.sec or stamp.nanosec):
            stamp = self.get_clock().now().to_msg()
        if (state := self._estimator.update(messages.seconds(stamp), measured)) is None:
            return
        # NaN is passed on, so that the controller stops at once and does not wait for a timeout.
        names = self.task.state_names
        values = state.tolist()
        lacking = ", ".join(names[index] for index in np.flatnonzero(~np.isfinite(state)))
        self._fault = lacking and f"{self._topic} has no finite value for {lacking}"
        if nodes:
            self._fault = (
                f"{self._topic} is published by {' and '.join(nodes)}, so neither is believed. "
                "Give each a topic of its own, and name the right one in `ros.topics`."
            )
        if self._extra:
            values += self._from_goal(state, messages.seconds(stamp), frame)
        self._states.publish(messages.named_values(names + self._extra, values, stamp, frame))

    def health(self) -> Health:
        topic = self._topic
        estimator = self._estimator
        values = {"rate": 1 / estimator.pacer.interval, "spikes": estimator.spikes.count}
        awaited = time.monotonic() - self._joints_since > SILENCE
        if self._joints and awaited and self._joints.mismatch:
            return Health(Level.ERROR, f"{topic} has {self._joints.mismatch}")
        if time.monotonic() - self._heard > SILENCE:
            return Health(Level.WARN, f"waiting for {self._awaited} on {topic}")
        if self._fault:
            return Health(Level.ERROR, self._fault, values)
        if estimator.pacer.lateness > SLOW:
            slow = f"{topic} comes slower than the control period of {self.task.dt:g} s"
            return Health(Level.WARN, slow, values)
        return Health(Level.OK, f"reading {topic}", values)


def main() -> None:
    spin(StateEstimator)


if __name__ == "__main__":
    main()
