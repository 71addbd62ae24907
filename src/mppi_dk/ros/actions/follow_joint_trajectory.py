"""FollowJointTrajectory, by which MoveIt has its plans executed."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from rclpy.duration import Duration

from mppi_dk import Controller
from mppi_dk.arrays import Array
from mppi_dk.errors import Error, InputError, unknown
from mppi_dk.navigation.reference.waypoints import coordinates, world_rates
from mppi_dk.ros import messages
from mppi_dk.ros.actions.server import GoalServer, Outcome
from mppi_dk.ros.navigation_inputs import NavigationInputs
from mppi_dk.ros.node import Node
from mppi_dk.ros.trajectories import ExpiredError, JointsError, joint_names

QUANTITIES = "position", "velocity"
"""The rows of tolerances, targets and errors, (2, joints). Accelerations are not measured."""
NO_LIMIT = -1
"""The tolerance that lifts a default. Zero keeps it."""
STOPPED = 0.5
"""Seconds. By default a joint has stopped if it would not cross its tolerance in so long."""


class FollowJointTrajectoryServer(GoalServer):
    """By default the way has no tolerance, and the end has the task's."""

    def __init__(self, node: Node, inputs: NavigationInputs, kind: Any) -> None:
        super().__init__(node, inputs, kind, "~/follow_joint_trajectory")
        task = node.task
        self._names = joint_names(task)
        self._joints = coordinates(task)
        usual = [task.goal.tolerance.get(task.state_names[i], math.inf) for i in self._joints]
        self._usual = np.outer([1, 1 / STOPPED], usual)
        self._path_tolerance = self._usual
        self._goal_tolerance = self._usual
        self._time_tolerance = 0.0

    def begin(self, request: Any) -> None:
        if request.multi_dof_trajectory.points:
            raise InputError("this robot has no joint for a multi_dof_trajectory")
        path = self._tolerances(request.path_tolerance, np.full_like(self._usual, math.inf))
        goal = self._tolerances(request.goal_tolerance, self._usual)
        seconds = messages.seconds(request.goal_time_tolerance)
        seconds = _resolved(seconds, self.node.task.goal.patience, "goal_time_tolerance")
        self.inputs.follow(self.node.task, request.trajectory)
        self._path_tolerance = path
        self._goal_tolerance = goal
        self._time_tolerance = seconds

    def progress(
        self, controller: Controller, stamp: Any, frame: str
    ) -> tuple[Any, Outcome | None]:
        playback = self.inputs.playback
        state = self.inputs.state
        assert playback and state is not None
        task = controller.task
        (wanted,) = playback.ahead(np.zeros(1))
        desired, actual, error = (
            np.array([each, world_rates(task, each)])[:, self._joints]
            for each in (wanted, state, task.difference(wanted, state))
        )
        feedback = self.kind.Feedback(joint_names=self._names)
        feedback.header.stamp = stamp
        points = feedback.desired, feedback.actual, feedback.error
        for point, values in zip(points, (desired, actual, error), strict=True):
            point.positions, point.velocities = values.tolist()
            point.time_from_start = Duration(seconds=playback.clock).to_msg()
        return feedback, self._judge(error, playback.clock - playback.end)

    def failure(self, cause: Error | str) -> Outcome:
        codes = self.kind.Result
        if isinstance(cause, JointsError):
            return Outcome(codes.INVALID_JOINTS, str(cause))
        if isinstance(cause, ExpiredError):
            return Outcome(codes.OLD_HEADER_TIMESTAMP, str(cause))
        return Outcome(codes.INVALID_GOAL, str(cause))

    def result(self, outcome: Outcome) -> Any:
        return self.kind.Result(error_code=outcome.code, error_string=outcome.reason)

    def _judge(self, error: Array, overtime: float) -> Outcome | None:
        """`overtime` is the seconds since the last point was due."""
        codes = self.kind.Result
        if overtime < 0:
            excess = self._excess(error, self._path_tolerance)
            return Outcome(codes.PATH_TOLERANCE_VIOLATED, excess) if excess else None
        if not (excess := self._excess(error, self._goal_tolerance)):
            return Outcome()
        if overtime > self._time_tolerance:
            return Outcome(
                codes.GOAL_TOLERANCE_VIOLATED, f"{overtime:.2f} s after the end, {excess}"
            )
        return None

    def _excess(self, error: Array, tolerance: Array) -> str:
        """Names the error that is furthest beyond its tolerance. Empty if none is beyond."""
        shares = np.abs(error) / tolerance
        row, joint = worst = np.unravel_index(shares.argmax(), shares.shape)
        if shares[worst] <= 1:
            return ""
        return (
            f"the {QUANTITIES[row]} of {self._names[joint]} is off by {abs(error[worst]):.3g}, "
            f"and its tolerance is {tolerance[worst]:g}"
        )

    def _tolerances(self, given: Sequence[Any], defaults: Array) -> Array:
        tolerances = defaults.copy()
        for each in given:
            if each.name not in self._names:
                raise JointsError(f"a tolerance has an {unknown('joint', each.name, self._names)}")
            joint = self._names.index(each.name)
            for row, quantity in enumerate(QUANTITIES):
                what = f"the {quantity} tolerance of {each.name}"
                tolerances[row, joint] = _resolved(
                    getattr(each, quantity), defaults[row, joint], what
                )
        return tolerances


def _resolved(tolerance: float, default: float, what: str) -> float:
    if tolerance == NO_LIMIT:
        return math.inf
    if not tolerance >= 0:
        raise InputError(f"{what} is {tolerance:g}. Give 0 for the default, or -1 for none.")
    return tolerance or default
