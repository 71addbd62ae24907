"""Reach a state."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, Value, branch, cos, rotate, sin, wrap
from mppi_dk.mppi.costs.base import Reference, Step, Term, sum_of_squares
from mppi_dk.task import Task
from mppi_dk.task.costs import GoalCostSettings


class Goal(Term):
    """The weighted squared error of each named state; the last step adds the terminal weights.

    A goal that moves is held to at least as firmly as a trajectory.
    """

    def __init__(self, task: Task, settings: GoalCostSettings) -> None:
        self._task = task
        self._settings = settings
        named = settings.weights | settings.terminal
        self._states = [index for index, name in enumerate(task.state_names) if name in named]
        body = task.body
        self._position = body.position
        self._lookahead = settings.lookahead if body.has_pose else None
        steers = body.navigates
        self._shunts = steers and settings.sideways > 0
        self._pivot = settings.pivot if steers else 0.0
        angles = dict(zip(task.state_names, task.angles, strict=True))
        self._wraps = tuple(angles[name] and name not in settings.unwrapped for name in angles)
        self._stopped = np.flatnonzero(np.not_equal(task.angles, self._wraps)).tolist()
        weights = task.state_vector(settings.weights)
        tracking = task.state_vector(task.costs.trajectory.weights if task.costs.trajectory else {})
        self._standing = self._roots_of(weights)
        self._moving = self._roots_of(np.maximum(weights, tracking))
        self._moved = False
        self.structure = tuple(self._states), self._wraps, self._shunts, bool(self._pivot)

    def _roots_of(self, running: Array) -> Array:
        weights = np.tile(running, (self._task.mppi.horizon, 1))
        weights[-1] += self._task.state_vector(self._settings.terminal)
        return np.asarray(np.sqrt(weights[:, self._states]))

    def tables(self) -> dict[str, ArrayLike]:
        task = self._task
        still = np.zeros(len(task.states))
        tables = {"roots": self._standing, "target": still, "velocity": still}
        last = np.arange(task.mppi.horizon) == task.mppi.horizon - 1
        shunting = {"sideways": self._settings.sideways * last} if self._shunts else {}
        return {**tables, **shunting, **({"pivot": [self._pivot]} if self._pivot else {})}

    def applies(self, reference: Reference) -> bool:
        return reference.seeks_goal

    def update(self, p: Named, reference: Reference, state: Array, origin: Array) -> None:
        np.subtract(reference.goal, origin, p.target)
        if reference.goal_velocity is not None:
            p.velocity[:] = reference.goal_velocity
            p.roots[:] = self._moving
        elif self._moved:
            p.velocity[:] = 0.0
            p.roots[:] = self._standing
        self._moved = reference.goal_velocity is not None
        if reference.goal_offset is not None:
            p.target += reference.goal_offset
        for index in self._stopped:
            now = state[index]
            p.target[index] = now - wrap(now) + wrap(p.target[index])
        if self._lookahead:
            way = (reference.goal - state).tolist()[self._position]
            if (distance := math.hypot(*way)) > self._lookahead:
                beyond = 1 - self._lookahead / distance
                for axis, length in enumerate(way):
                    p.target[axis] = p.target.item(axis) - length * beyond
        if self._pivot:
            p.target[:2] += rotate(self._pivot, 0.0, p.target[2])

    def residuals(self, step: Step, p: Named) -> list[Value]:
        state = self._at_pivot(step, p)
        residuals = []
        for root, index in zip(p.roots[step.index], self._states, strict=True):
            error = state[index] - (p.target[index] + step.time * p.velocity[index])
            residuals.append(root * (wrap(error) if self._wraps[index] else error))
        return residuals

    def cost(self, step: Step, p: Named) -> Value:
        cost = sum_of_squares(self.residuals(step, p))
        if not self._shunts:
            return cost
        weight = p.sideways[step.index]

        def shunted() -> list[Value]:
            target = [p.target[index] + step.time * p.velocity[index] for index in range(3)]
            return [cost + weight * _beside(self._at_pivot(step, p), target)]

        return branch(weight, shunted, lambda: [cost])[0]

    def _at_pivot(self, step: Step, p: Named) -> list[Value]:
        state = list(step.local)
        if self._pivot:
            state[0] = state[0] + p.pivot[0] * cos(state[2])
            state[1] = state[1] + p.pivot[0] * sin(state[2])
        return state


def _beside(pose: Sequence[Value], goal: Sequence[Value]) -> Value:
    """The metres that no single arc from the pose to the goal makes up.

    An arc's chord points half way between the headings at its ends. The shunt that closes a gap d
    beside it is about `sqrt(d * radius)` long, so d counts as the other errors' squares do.
    """
    chord = goal[2] + 0.5 * wrap(pose[2] - goal[2])
    return abs(rotate(pose[0] - goal[0], pose[1] - goal[1], -chord)[1])
