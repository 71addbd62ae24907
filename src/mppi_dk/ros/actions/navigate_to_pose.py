"""Nav2's NavigateToPose, without the rest of Nav2."""

import math
from typing import Any

from rclpy.duration import Duration

from mppi_dk import Controller, Status
from mppi_dk.control.journal import cause_of
from mppi_dk.errors import Error, TaskError
from mppi_dk.ros import messages
from mppi_dk.ros.actions.server import GoalServer, Outcome
from mppi_dk.ros.navigation_inputs import NavigationInputs
from mppi_dk.ros.node import Node

NAME = "navigate_to_pose"
UNKNOWN = 9000
"""The error code of a failure, where the interface names none."""
STANDING = 0.01
"""The m/s below which the time that remains is not estimated."""


class NavigateToPoseServer(GoalServer):
    """It succeeds when the controller has arrived. The goal's `behavior_tree` is not used."""

    def __init__(self, node: Node, inputs: NavigationInputs, kind: Any) -> None:
        super().__init__(node, inputs, kind, NAME)
        self._started = 0.0

    def begin(self, request: Any) -> None:
        if not self.node.task.goal.tolerance:
            raise TaskError("the task has no `goal.tolerance`, so the robot would never arrive")
        self.inputs.on_fixed_goal(request.pose, NAME)
        self._started = self.node.now()

    def progress(
        self, controller: Controller, stamp: Any, frame: str
    ) -> tuple[Any, Outcome | None]:
        state = self.inputs.state
        assert state is not None
        body = controller.task.body
        distance = math.dist(state[body.position], controller.goal[body.position])
        speed = math.hypot(*state[body.linear])
        feedback = self.kind.Feedback(
            current_pose=messages.pose_message(state[body.pose], stamp, frame),
            navigation_time=_duration(self.node.now() - self._started),
            estimated_time_remaining=_duration(distance / speed if speed > STANDING else 0.0),
            distance_remaining=distance,
        )
        if controller.status is Status.STALLED:
            return feedback, self.failure(cause_of(controller))
        return feedback, Outcome() if controller.status is Status.ARRIVED else None

    def failure(self, cause: Error | str) -> Outcome:
        return Outcome(getattr(self.kind.Result, "UNKNOWN", UNKNOWN), str(cause))

    def result(self, outcome: Outcome) -> Any:
        result = self.kind.Result()
        if hasattr(result, "error_code"):  # Humble's has none.
            result.error_code = outcome.code
        if hasattr(result, "error_msg"):
            result.error_msg = outcome.reason
        return result


def _duration(seconds: float) -> Any:
    return Duration(seconds=min(max(seconds, 0.0), 2**31 - 1)).to_msg()
