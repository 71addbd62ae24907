"""The last word on each plan: it passes, or is eased, or gives way to a stop."""

from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.mppi.estimate import Estimate
from mppi_dk.mppi.predictor import Predictor
from mppi_dk.mppi.samples import Samples
from mppi_dk.navigation.planner import Planner
from mppi_dk.navigation.world.obstacles import Obstacles
from mppi_dk.safety.equilibrium import Equilibrium, stops_by_itself
from mppi_dk.safety.hold import Hold
from mppi_dk.safety.stop_check import StopCheck


class Filtered(NamedTuple):
    plan: Array
    """(horizon, m), within the limits."""
    rejected: bool = False
    """Whether it is a stop, because the samples offered no safe plan. Others might."""


class SafetyFilter:
    """It remembers the stop that is under way, and the last one that was shown to keep clear.

    Attributes:
        stops_by_itself: Whether the rest input stops this robot and keeps it still.
    """

    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._task = planner.task
        self.stops_by_itself = stops_by_itself(planner.task, planner.model)
        self.reset()

    def reset(self) -> None:
        self._hold: Hold | None = None
        self._fallback = self._planner.resting
        self._fallback_step = 0

    def filter(
        self, samples: Samples, start: Predictor, obstacles: Obstacles, guarded: bool
    ) -> Filtered:
        """If it is `guarded`, a plan passes only if the robot can stop after its first command."""
        if samples.failed and not self.stops_by_itself:
            return Filtered(self.stop(start.estimate, obstacles))
        self._hold = None
        if not guarded:
            return Filtered(samples.plan)
        wanted = samples.plan if samples.feasible else None
        plan, passed = self._checked(wanted, start, obstacles, start.estimate.steps)
        offered = len(samples.costs) > samples.invalid
        return Filtered(plan, rejected=offered and not passed)

    def stop(self, estimate: Estimate, obstacles: Obstacles) -> Array:
        """The plan, (horizon, m), that holds the robot. Its first input is the command."""
        if self.stops_by_itself:
            return self._rest(estimate)
        plan, start = self._holding(estimate).keep(estimate)
        if obstacles:
            plan, _ = self._checked(plan, start, obstacles, estimate.steps)
        command = estimate.rate_limit.command(estimate.last_command, plan[0])
        return np.vstack([command, plan[1:]])

    def stop_blind(self, estimate: Estimate, age: float) -> Array:
        """The same, where the last estimate is `age` seconds old. It is not ramped.

        A robot that cannot fall is not driven blind.
        """
        if self.stops_by_itself or not self._task.body.can_fall:
            return self._rest(estimate)
        periods = max(round(age / self._task.dt), 1)
        return self._planner.constant_plan(self._holding(estimate).reckon(estimate, periods))

    def first_command(self, state: Array, goal: Array) -> Array:
        """What plans start from, (m,): whatever holds the robot in a state, (n,).

        The paper starts from rest. So does a robot that is too weak to be held half way to its
        goal, since it has to swing.
        """
        task = self._task
        rest = task.rest_at(state)
        if self.stops_by_itself or task.model.method == "paper":
            return rest
        equilibrium = Equilibrium(task, self._planner.model)
        half_way = state + task.difference(goal, state) / 2
        steady = np.array([equilibrium.command(state), equilibrium.command(half_way)])
        possible = np.all((task.low <= steady) & (steady <= task.high))
        return np.asarray(steady[0]) if possible else rest

    @property
    def blind(self) -> bool:
        """Whether it has been stopping the robot without measurements."""
        return self._hold is not None and self._hold.blind

    @property
    def stopping(self) -> bool:
        """Whether `stop_blind` would still change the command."""
        return self._hold is not None and not self._hold.settled

    def _checked(
        self, plan: Array | None, start: Predictor, obstacles: Obstacles, step: int
    ) -> tuple[Array, bool]:
        """The plan if it passes the stop check, or else the best stop; and whether it passed."""
        assert self._planner.vehicle
        fallback = self._fallback[step - self._fallback_step :]
        check = StopCheck(self._planner.vehicle, start, obstacles, self._planner.resting, fallback)
        allowed = None if plan is None else check.allow(plan)
        safe = allowed or check.brake()
        self._fallback = safe.fallback
        self._fallback_step = step
        return safe.plan, allowed is not None

    def _holding(self, estimate: Estimate) -> Hold:
        self._hold = self._hold or Hold(self._planner, estimate)
        return self._hold

    def _rest(self, estimate: Estimate) -> Array:
        self._hold = None
        return self._planner.constant_plan(self._task.rest_at(estimate.state))
