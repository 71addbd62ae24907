"""One `follow_path` goal and those that preempt it: when it has succeeded, and why it fails."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from itertools import product, starmap
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array, checked
from mppi_dk.control import Controller, Status
from mppi_dk.errors import Error, unknown
from mppi_dk.geometry.poses import placed
from mppi_dk.koopman import Model
from mppi_dk.nav2.checkers import ProgressChecker
from mppi_dk.nav2.configuration import Configuration, turning_only
from mppi_dk.nav2.parking import parking_offset, rerouted
from mppi_dk.nav2.tracking import Tracking, tracking
from mppi_dk.navigation.reference.path import Path
from mppi_dk.perception.freshness import Doubt
from mppi_dk.plants import Plant
from mppi_dk.task import POSE, Task
from mppi_dk.task.bodies.planar import YAW

SETTLING = 2.0
"""Seconds within the goal checker's tolerances after which the robot need park no better."""
GRACE = 1.0
"""The least seconds that the stopped robot waits for its odometry, a transform or a sensor. The
default tree gives up for good on those errors."""
STILL = 0.05
"""Metres a second. A blocked robot that is faster is still braking, which is valid control."""


class Code(IntEnum):
    """The error codes of `nav2_msgs/action/FollowPath`."""

    NONE = 0
    UNKNOWN = 100
    INVALID_CONTROLLER = 101
    TF_ERROR = 102
    INVALID_PATH = 103
    PATIENCE_EXCEEDED = 104
    FAILED_TO_MAKE_PROGRESS = 105
    NO_VALID_CONTROL = 106
    CONTROLLER_TIMED_OUT = 107


class Failure(Error):
    """The goal must be aborted."""

    def __init__(self, code: Code, message: str) -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True, eq=False)
class Goal:
    poses: Array
    """x, y and yaw, (k, 3)."""
    frame: str = ""
    controller_id: str = ""
    goal_checker_id: str = ""
    progress_checker_id: str = ""
    path_handler_id: str = ""


class Choice(NamedTuple):
    """The plugins whose settings make a task."""

    controller: str
    path_handler: str


class _Baseline(NamedTuple):
    """The last progress: when, in which state, and the radians that were left to turn."""

    time: float
    state: Array
    turn: float


class Follower:
    """Each period: `aim`, step the controller, and `judge`. They raise a `Failure`.

    Attributes:
        goal: What it follows, if anything.
    """

    def __init__(
        self, configuration: Configuration, task: Task, model: Model | Plant, seed: int = 0
    ) -> None:
        self._configuration = configuration
        self._model = model
        self._choices = [
            *starmap(Choice, product(configuration.controllers, configuration.path_handlers))
        ]
        self._choice = self._choices[0]
        self.controller = Controller(self._limited(task, self._choice), model, seed)
        self._tasks = self.prepare(task)
        self._goal_checker = next(iter(configuration.goal_checkers.values()))
        self._progress_checker: ProgressChecker | None = None
        self.end()

    def _limited(self, task: Task, choice: Choice) -> Task:
        setup = self._configuration
        return setup.limited(task, choice.controller, self._model, choice.path_handler)

    def prepare(self, task: Task) -> dict[Choice, Task]:
        """Compile a task for each choice that a goal has, for `adopt`. Any thread may call it."""
        tasks = {choice: self._limited(task, choice) for choice in self._choices}
        tasks = {choice: self.controller.prepare(each).task for choice, each in tasks.items()}
        for turning in filter(None, map(turning_only, tasks.values())):
            self.controller.prepare(turning)
        return tasks

    def adopt(self, tasks: dict[Choice, Task]) -> None:
        self.controller.configure(tasks[self._choice])
        self._tasks = tasks

    def end(self) -> None:
        self.goal: Goal | None = None
        self._given: Array | None = None
        self._offset: Array = np.zeros(3)
        self._baseline: _Baseline | None = None
        self._since: dict[str, float] = {}
        self._parking = self._pivoting = False

    def begin(self, goal: Goal) -> None:
        """A goal that preempts another keeps the plan, and the progress checker's clock."""
        setup = self._configuration
        choice = Choice(
            _chosen("controller", goal.controller_id, setup.controllers, Code.INVALID_CONTROLLER),
            _chosen("path handler", goal.path_handler_id, setup.path_handlers),
        )
        checkers = setup.goal_checkers
        progress = None
        checker = checkers[_chosen("goal checker", goal.goal_checker_id, checkers)]
        if (watchers := setup.progress_checkers) or goal.progress_checker_id:
            progress = watchers[_chosen("progress checker", goal.progress_checker_id, watchers)]
        if not len(goal.poses):
            raise Failure(Code.INVALID_PATH, "the path is empty")
        try:
            placed(checked(goal.poses, "path", POSE, ndim=2), None)
        except Error as error:
            raise Failure(Code.INVALID_PATH, str(error)) from None
        if self.goal is None:
            self.controller.reset()
        if progress is not self._progress_checker:
            self._baseline = None
        self._goal_checker = checker
        self._progress_checker = progress
        same = choice == self._choice and self.goal and _same_end(goal, self.goal)
        if not (self._parking and same):
            self.goal = goal
            self._choice = choice
            self._resume()

    def aim(self, state: Array, frame: Array) -> None:
        """Give the controller the path, for a robot in this state, (n,).

        `frame` is the x, y and yaw of the path's frame in that of the states.
        """
        assert self.goal
        if self._given is None:
            self._poses = self.goal.poses.copy()
            checker = self._goal_checker
            rows = placed(self._poses, frame, yaw=True)
            coming = None if checker.near(state, rows[-1]) else Path(rows[:, :2]).final_heading()
            yaw = checker.heading(state[YAW] if coming is None else coming, rows[-1, YAW])
            self._poses[-1, YAW] = yaw - frame[YAW]
        self._end = placed(self._poses[-1], frame, yaw=True)
        kept = self._offset
        self._offset = parking_offset(self.controller, self._end, self._goal_checker.radius, kept)
        moved = self._given is None or not np.array_equal(frame, self._given)
        if moved or self._offset is not kept:
            self._given = frame
            if not self._pivoting:
                try:
                    self.controller.set_path(rerouted(self._poses, self._offset), frame)
                except Error as error:
                    raise Failure(Code.INVALID_PATH, str(error)) from None

    def judge(self, now: float, state: Array) -> bool:
        """Whether the goal is reached, after a step from this state, (n,), at `now` seconds."""
        controller = self.controller
        checker = self._goal_checker
        # A path that comes back to its start is not done at once.
        last = 2 * checker.radius + controller.task.path.handover
        arrived = controller.status is Status.ARRIVED
        ending = arrived or controller.navigation.remaining <= last
        self._parking = ending and checker.near(state, self._end)
        reached = ending and checker.reached(state, self._end)
        settled = self._lasted("reached", reached, now) >= SETTLING
        if reached and (settled or arrived):
            return True
        stuck = controller.status is Status.BLOCKED and self._is_still(state)
        self._check_control(now, stuck and not reached)
        if not reached:
            self._check_progress(now, state)
            self._pivot(now, state)
        self._since.pop("waiting", None)
        return False

    def wait(self, now: float, fault: str, doubt: Doubt | None) -> None:
        """The watchdog has stopped the robot, perhaps for a doubt. Fails if that lasts."""
        setup = self._configuration
        code = Code.TF_ERROR
        allowed = max(GRACE, setup.layers.window.transform_tolerance)
        if self.controller.status is Status.FAULT:
            raise Failure(Code.NO_VALID_CONTROL, fault)
        if doubt and doubt.message == fault and not doubt.transform:
            code = Code.CONTROLLER_TIMED_OUT if doubt.stale else Code.UNKNOWN
            allowed = max(GRACE, setup.server.costmap_update_timeout)
        if self._lasted("waiting", True, now) > allowed:
            raise Failure(code, fault)

    def distance_to_goal(self, state: Array) -> float:
        """Metres from a state, (n,), along the path, or straight there if that is farther."""
        return max(self.controller.navigation.remaining, math.dist(state[:2], self._end[:2]))

    def tracking(self, state: Array) -> Tracking:
        """Of a state, (n,), on the goal's path."""
        points = placed(self._poses[:, :2], self._given)
        return tracking(points, self.controller.navigation.remaining, state)

    def _is_still(self, state: Array) -> bool:
        return math.hypot(*state[self.controller.task.body.linear]) < STILL

    def _pivot(self, now: float, state: Array) -> None:
        """A robot that cannot reverse, and has stood near enough for a while, is only turned.
        It could not undo a creep forwards, and would dither for fear of one."""
        standing = self._parking and self._is_still(state)
        settled = self._lasted("standing", standing, now) >= SETTLING
        if self._pivoting and not self._parking:
            self._resume()
        elif settled and not self._pivoting and (task := turning_only(self._tasks[self._choice])):
            self.controller.configure(task)
            self.controller.set_goal([*state[:2], self._end[YAW]])
            self._pivoting = True

    def _resume(self) -> None:
        """Give the path anew, within the present controller's limits."""
        if self.controller.task is not self._tasks[self._choice]:
            self.controller.configure(self._tasks[self._choice])
        self._given = None
        self._parking = False
        self._pivoting = False
        self._since.pop("reached", None)

    def _check_control(self, now: float, invalid: bool) -> None:
        tolerance = self._configuration.server.failure_tolerance
        lasted = self._lasted("invalid", invalid, now)
        if invalid and tolerance != -1:
            margin = self.controller.task.safety.margin
            reason = f"no way on keeps {margin:g} m from obstacles (`safety.margin`)"
            if tolerance <= 0:
                raise Failure(Code.NO_VALID_CONTROL, reason)
            if lasted > tolerance:
                raise Failure(Code.PATIENCE_EXCEEDED, f"{reason}, for {tolerance:g} s")

    def _check_progress(self, now: float, state: Array) -> None:
        """At the goal, turning to its heading counts too, or a slow robot would fail there."""
        if not (progress := self._progress_checker):
            return
        checker = self._goal_checker
        turn = checker.turn(state, self._end) if self._parking else math.inf
        if self._baseline is None or progress.moved(state, self._baseline.state):
            self._baseline = _Baseline(now, state, turn)
        elif turn < self._baseline.turn - checker.yaw_goal_tolerance:
            self._baseline = self._baseline._replace(time=now, turn=turn)
        elif abs(now - self._baseline.time) > progress.movement_time_allowance:
            raise Failure(
                Code.FAILED_TO_MAKE_PROGRESS,
                f"the robot has not moved {progress.required_movement_radius:g} m "
                f"in {progress.movement_time_allowance:g} s",
            )

    def _lasted(self, what: str, holds: bool, now: float) -> float:
        """For how many seconds something has held without a break."""
        if not holds:
            self._since.pop(what, None)
            return 0.0
        return abs(now - self._since.setdefault(what, now))


def _chosen(kind: str, name: str, choices: Mapping[str, object], code: Code = Code.UNKNOWN) -> str:
    """No name will do where there is only one choice."""
    if not name and len(choices) == 1:
        return next(iter(choices))
    if name not in choices:
        raise Failure(code, unknown(kind, name, choices))
    return name


def _same_end(goal: Goal, other: Goal) -> bool:
    return goal.frame == other.frame and np.allclose(goal.poses[-1], other.poses[-1], 0, 1e-3)
