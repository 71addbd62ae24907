"""Nav2's goal and progress checkers, with the names and defaults of their parameters."""

import math

from pydantic import NonNegativeFloat, PositiveFloat

from mppi_dk.arrays import Array
from mppi_dk.task.bodies.planar import YAW
from mppi_dk.task.settings import Settings


class GoalChecker(Settings):
    """`SimpleGoalChecker`, `StoppedGoalChecker` or `PositionGoalChecker`."""

    plugin: str = "nav2_controller::SimpleGoalChecker"
    xy_goal_tolerance: PositiveFloat = 0.25
    yaw_goal_tolerance: PositiveFloat = 0.25
    symmetric_yaw_tolerance: bool = False
    trans_stopped_velocity: NonNegativeFloat = 0.25
    rot_stopped_velocity: NonNegativeFloat = 0.25

    @property
    def any_heading(self) -> bool:
        return self.plugin.endswith("PositionGoalChecker")

    @property
    def aim(self) -> float:
        """The metres within which the robot tries to park."""
        return self.radius

    @property
    def radius(self) -> float:
        """The metres within which it may stay."""
        return self.xy_goal_tolerance

    def near(self, state: Array, goal: Array) -> bool:
        """Whether a planar state, (n,), is within the metres allowed of a pose, (3,)."""
        return math.dist(state[:2], goal[:2]) <= self.radius

    def heading(self, yaw: float, wanted: float) -> float:
        """Of the headings that will do at the goal, the nearest to the robot's `yaw`."""
        if self.any_heading:
            return yaw
        period = math.pi if self.symmetric_yaw_tolerance else math.tau
        return yaw + math.remainder(wanted - yaw, period)

    def turn(self, state: Array, goal: Array) -> float:
        """The radians that a planar state, (n,), has yet to turn to a pose, (3,)."""
        return float(abs(self.heading(state[YAW], goal[YAW]) - state[YAW]))

    def reached(self, state: Array, goal: Array) -> bool:
        """Whether a planar state, (n,), is at a pose, (3,), in the same frame."""
        if self.plugin.endswith("StoppedGoalChecker") and not self._is_stopped(state):
            return False
        return self.near(state, goal) and self.turn(state, goal) <= self.yaw_goal_tolerance

    def _is_stopped(self, state: Array) -> bool:
        _, _, _, vx, vy, wz, *_ = state.tolist()
        slow = math.hypot(vx, vy) <= self.trans_stopped_velocity
        return slow and abs(wz) <= self.rot_stopped_velocity


class AdaptiveGoalChecker(GoalChecker):
    """It asks for the fine tolerance, and takes the coarse one from a robot that has stopped."""

    fine_xy_goal_tolerance: PositiveFloat = 0.1
    coarse_xy_goal_tolerance: PositiveFloat = 0.25
    trans_stopped_velocity: NonNegativeFloat = 0.1
    rot_stopped_velocity: NonNegativeFloat = 0.1

    @property
    def aim(self) -> float:
        return self.fine_xy_goal_tolerance

    @property
    def radius(self) -> float:
        return max(self.fine_xy_goal_tolerance, self.coarse_xy_goal_tolerance)

    def reached(self, state: Array, goal: Array) -> bool:
        fine = math.dist(state[:2], goal[:2]) <= self.aim
        return (fine or self._is_stopped(state)) and super().reached(state, goal)


class AxisGoalChecker(GoalChecker):
    """It allows a rectangle and any heading. The robot parks in the largest circle within that."""

    along_path_tolerance: PositiveFloat = 0.25
    cross_track_tolerance: PositiveFloat = 0.25

    @property
    def any_heading(self) -> bool:
        return True

    @property
    def radius(self) -> float:
        return min(self.along_path_tolerance, self.cross_track_tolerance)


class ProgressChecker(Settings):
    """`SimpleProgressChecker`, or `PoseProgressChecker`, to which turning is progress too."""

    plugin: str = "nav2_controller::SimpleProgressChecker"
    required_movement_radius: NonNegativeFloat = 0.5
    required_movement_angle: NonNegativeFloat = 0.5
    movement_time_allowance: PositiveFloat = 10.0

    def moved(self, state: Array, since: Array) -> bool:
        """Whether a planar state, (n,), is far enough from an earlier one."""
        turn = abs(math.remainder(state[YAW] - since[YAW], math.tau))
        turned = self.plugin.endswith("PoseProgressChecker") and turn > self.required_movement_angle
        return turned or math.dist(state[:2], since[:2]) > self.required_movement_radius


GOAL_CHECKERS: dict[str, type[GoalChecker]] = {
    "SimpleGoalChecker": GoalChecker,
    "StoppedGoalChecker": GoalChecker,
    "PositionGoalChecker": GoalChecker,
    "AdaptiveToleranceGoalChecker": AdaptiveGoalChecker,
    "AxisGoalChecker": AxisGoalChecker,
}
PROGRESS_CHECKERS = dict.fromkeys(("SimpleProgressChecker", "PoseProgressChecker"), ProgressChecker)
"""Each by the end of its plugin's name. The first stands in for one that is not known."""
