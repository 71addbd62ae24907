"""`state_estimator`: turns the robot's measurements into `task_state`."""

import math
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState

from mppi_dk.arrays import Array
from mppi_dk.control.estimator import Estimator
from mppi_dk.control.health import Health, Level
from mppi_dk.control.pacing import SLOW
from mppi_dk.errors import Error
from mppi_dk.koopman.encoding import TASK_STATE, TaskState
from mppi_dk.navigation.frames import placed
from mppi_dk.ros import messages
from mppi_dk.ros.node import Node, TaskParameters, sensor_qos, spin
from mppi_dk.ros.transforms import Frames
from mppi_dk.task import PLANAR

SILENCE = 2.0
"""Seconds without a measurement before the diagnostics say so."""


class StateEstimator(Node):
    event_driven = True

    def __init__(self) -> None:
        super().__init__("state_estimator", TaskParameters)
        task = self.task
        self._estimator, self._goal = Estimator(task), task.state_vector(task.goal.state)[:3]
        self._extra = TASK_STATE[:5] if task.state_names == PLANAR else ()
        self._fault, self._heard = "", -math.inf
        self._states = self.publisher(JointState, "task_state")
        self._source = self.subscribe(
            messages.source_type(task), task.ros.source, self._on_measurement, sensor_qos(5)
        )
        if self._extra:
            self._frames, self._goal_frame = Frames(self), ""
            self.subscribe(PoseStamped, "goal_pose", self._on_goal, 1)

    def _on_goal(self, message: PoseStamped) -> None:
        self._goal, self._goal_frame = messages.read_pose(message.pose), message.header.frame_id

    def _from_goal(self, state: Array, stamp: float, frame: str) -> list[float]:
        """The part of the paper's s that is not a state. NaN where the goal cannot be placed."""
        self._frames.localisation.on_odometry(stamp, state[:3])
        try:
            place = self._frames.find(self._goal_frame, frame)
            goal = np.full(3, math.nan) if place is None else placed(self._goal, place, yaw=True)
        except Error:
            goal = np.full(3, math.nan)
        return list(TaskState().encode(state, goal)[: len(self._extra)].tolist())

    def _on_measurement(self, message: Any) -> None:
        self._heard, stamp = time.monotonic(), message.header.stamp
        if not (stamp.sec or stamp.nanosec):
            stamp = self.get_clock().now().to_msg()
        measured, self._fault = messages.read_measurement(self.task, message), ""
        # NaN is passed on, so that the controller stops at once and does not wait for a timeout.
        if not math.isfinite(measured.sum()):
            pairs = zip(self.task.state_names, measured, strict=False)
            lacking = ", ".join(name for name, value in pairs if not math.isfinite(value))
            self._fault = f"{self._source.topic_name} has no finite value for {lacking}"
        if (state := self._estimator.update(messages.seconds(stamp), measured)) is None:
            return
        values = state.tolist()
        if self._extra:
            values += self._from_goal(state, messages.seconds(stamp), message.header.frame_id)
        names = self.task.state_names + self._extra
        self._states.publish(messages.named_values(names, values, stamp, message.header.frame_id))

    def health(self) -> Health:
        topic, values = self._source.topic_name, {"rate": 1 / self._estimator.pacer.interval}
        if time.monotonic() - self._heard > SILENCE:
            return Health(Level.WARN, f"waiting for {self._source.msg_type.__name__} on {topic}")
        if self._fault:
            return Health(Level.ERROR, self._fault, values)
        if self._estimator.pacer.lateness > SLOW:
            slow = f"{topic} comes slower than the control period of {self.task.dt:g} s"
            return Health(Level.WARN, slow, values)
        return Health(Level.OK, f"reading {topic}", values)


def main() -> None:
    spin(StateEstimator)


if __name__ == "__main__":
    main()
