"""The last word on each plan: it passes, or is eased, or gives way to a stop."""

from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.mppi.estimate import Estimate
from mppi_dk.mppi.predictor import Predictor
from mppi_dk.mppi.samples import Samples
from mppi_dk.navigation.planner import Planner
from mppi_dk.navigation.world.obstacles import Obstacles
from mppi_dk.safety.hold import Hold
from mppi_dk.safety.stop_check import SafePlan, StopCheck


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
        self.stops_by_itself = planner.stops_by_itself
        self.reset()

    def reset(self) -> None:
        self._hold: Hold | None = None
        self._fallback = self._planner.resting
        self._fallback_step = 0
        self._steady = self._task.rest

    def filter(
        self, samples: Samples, start: Predictor, obstacles: Obstacles, guarded: bool
    ) -> Filtered:
        """If it is `guarded`, a plan passes only if the robot can stop after its first command."""
        if samples.failed and not self.stops_by_itself:
            return Filtered(self.stop(start.estimate, obstacles))
        if guarded:
            check = self._stop_check(start, obstacles)
            allowed = check.allow(samples.plan) if samples.feasible else None
            if allowed is None:
                offered = len(samples.costs) > samples.invalid
                return Filtered(self._halted(check, start.estimate), rejected=offered)
            samples = samples._replace(plan=self._taken(allowed, start.estimate))
        self._hold = None
        return Filtered(samples.plan)

    def stop(self, estimate: Estimate, obstacles: Obstacles) -> Array:
        """The plan, (horizon, m), that holds the robot. Its first input is the command."""
        if self.stops_by_itself:
            return self._rest(estimate)
        plan, start = self._holding(estimate).keep(estimate)
        if obstacles:
            check = self._stop_check(start, obstacles)
            plan = self._taken(check.allow(plan) or check.brake_or(plan), estimate)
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

    def first_command(self, state: Array, goal: Array, disturbance: Array) -> Array:
        """What plans start from, (m,): whatever holds the robot in a state, (n,).

        The paper starts from rest. So does a robot that is too weak to be held half way to its
        goal, since it has to swing.
        """
        task = self._task
        rest = task.rest_at(state)
        if self.stops_by_itself or task.model.method == "paper":
            return rest
        if not task.body.can_fall:
            return rest
        holding = self._planner.holding
        half_way = state + task.difference(goal, state) / 2
        steady = np.array([holding.command(each, disturbance) for each in (state, half_way)])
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

    def _stop_check(self, start: Predictor, obstacles: Obstacles) -> StopCheck:
        """In a current, a stop ends not in rest, but in the command that stems it."""
        planner = self._planner
        estimate = start.estimate
        assert planner.vehicle
        resting = planner.resting
        if self._is_in_a_flow(estimate):
            steady = planner.holding.improved(self._steady, estimate.state, estimate.disturbance)
            self._steady = steady.clip(self._task.low, self._task.high)
            resting = planner.constant_plan(self._steady)
        fallback = self._fallback[estimate.steps - self._fallback_step :]
        return StopCheck(planner.vehicle, start, obstacles, resting, fallback)

    def _halted(self, check: StopCheck, estimate: Estimate) -> Array:
        """The best stop. A robot that the water may carry off keeps station, if that is safe."""
        if not self._is_in_a_flow(estimate):
            return self._taken(check.brake(), estimate)
        hold = self._holding(estimate)
        hold.give_way(estimate)
        plan, _ = hold.keep(estimate)
        return self._taken(check.brake_or(plan), estimate)

    def _is_in_a_flow(self, estimate: Estimate) -> bool:
        return bool(estimate.disturbance[self._planner.disturbance.parts.ambient].any())

    def _taken(self, safe: SafePlan, estimate: Estimate) -> Array:
        self._fallback = safe.fallback
        self._fallback_step = estimate.steps
        return safe.plan

    def _holding(self, estimate: Estimate) -> Hold:
        self._hold = self._hold or Hold(self._planner, estimate)
        return self._hold

    def _rest(self, estimate: Estimate) -> Array:
        self._hold = None
        return self._planner.constant_plan(self._task.rest_at(estimate.state))
