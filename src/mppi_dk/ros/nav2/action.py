"""The action server `follow_path`, which has one goal at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import FollowPath
from rclpy.action import ActionServer, CancelResponse, GoalResponse

from mppi_dk.arrays import Array
from mppi_dk.geometry.quaternions import yaw_of
from mppi_dk.nav2.follower import Code, Failure, Follower, Goal
from mppi_dk.ros.actions import handles
from mppi_dk.ros.node import Node

RESULT_TIMEOUT = 10
"""Seconds for which an ended goal is kept. The tree sends one each second."""


class FollowPathServer:
    """No callback waits for a goal's end, so all runs on the node's one thread.

    Attributes:
        open: Whether it accepts goals.
    """

    def __init__(
        self, node: Node, on_goal: Callable[[Goal], None], on_cancel: Callable[[], None]
    ) -> None:
        self._on_goal = on_goal
        self._on_cancel = on_cancel
        self.open = False
        self._handle: Any = None
        self._server = ActionServer(
            node,
            FollowPath,
            "follow_path",
            lambda _: FollowPath.Result(),  # Never called: `end` gives its own.
            goal_callback=lambda _: GoalResponse.ACCEPT if self.open else GoalResponse.REJECT,
            handle_accepted_callback=self._accepted,
            cancel_callback=self._cancel,
            result_timeout=RESULT_TIMEOUT,
        )

    def feedback(self, follower: Follower, state: Array, pose: PoseStamped, speed: float) -> None:
        """After a step from a state, (n,), whose `pose` it is, that commanded a speed."""
        feedback = FollowPath.Feedback()
        told = getattr(feedback, "tracking_feedback", feedback)
        told.distance_to_goal = follower.distance_to_goal(state)
        told.speed = speed
        if told is not feedback:  # After Kilted.
            told.header = pose.header
            told.robot_pose = pose
            for field, value in follower.tracking(state)._asdict().items():
                setattr(told, field, value)
        self._handle.publish_feedback(feedback)

    def end(self, failure: Failure | None = None) -> None:
        """End the present goal, if there is one. Unless it was cancelled, no failure is success."""
        result = FollowPath.Result()
        handle = self._handle
        self._handle = None
        if failure and hasattr(result, "error_code"):  # Humble's has none.
            result.error_code = int(failure.code)
        if failure and hasattr(result, "error_msg"):
            result.error_msg = str(failure)
        if handle is not None:
            handles.finish(self._server, handle, result, failed=failure is not None)

    def _accepted(self, handle: Any) -> None:
        self.end(Failure(Code.NONE, "preempted by a new goal"))
        self._handle = handle
        handles.start(handle)
        goal = _goal_of(handle.request)
        handle.request.path.poses = []  # Or the garbage collector would search them, between steps.
        self._on_goal(goal)

    def _cancel(self, handle: Any) -> CancelResponse:
        if handle is self._handle:
            self._on_cancel()
        return CancelResponse.ACCEPT


def _goal_of(request: Any) -> Goal:
    stamped = request.path.poses
    poses = [each.pose for each in stamped]
    rows = np.array([(p.position.x, p.position.y, yaw_of(p.orientation)) for p in poses])
    rows = rows.reshape(-1, 3)
    rows[:-1, 2] = np.nan_to_num(rows[:-1, 2])  # Some planners give only the last pose a heading.
    frame = request.path.header.frame_id or (stamped[0].header.frame_id if stamped else "")
    progress = getattr(request, "progress_checker_id", "")
    handler = getattr(request, "path_handler_id", "")
    return Goal(rows, frame, request.controller_id, request.goal_checker_id, progress, handler)
