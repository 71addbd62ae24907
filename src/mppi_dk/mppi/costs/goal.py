"""Reach a state."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import Named, Value, wrap
from mppi_dk.mppi.context import PlanningContext
from mppi_dk.mppi.costs.base import Step, Term, squares
from mppi_dk.task import Task
from mppi_dk.task.costs import GoalCostSettings


class Goal(Term):
    """The weighted squared error of each named state; the last step adds the terminal weights."""

    def __init__(self, task: Task, settings: GoalCostSettings) -> None:
        self._task, self._settings = task, settings
        named = settings.weights | settings.terminal
        self._states = [index for index, name in enumerate(task.state_names) if name in named]
        self._lookahead = settings.lookahead if task.planar else None
        self.structure = tuple(self._states), task.angles

    def tables(self) -> dict[str, ArrayLike]:
        task = self._task
        weights = np.tile(task.state_vector(self._settings.weights), (task.mppi.horizon, 1))
        weights[-1] += task.state_vector(self._settings.terminal)
        return {"weights": weights[:, self._states], "target": np.zeros(len(task.states))}

    def applies(self, context: PlanningContext) -> bool:
        return context.seeks_goal

    def update(self, p: Named, context: PlanningContext) -> None:
        np.subtract(context.goal, context.origin, p.target)
        if context.aim is not None:
            p.target += context.aim
        if self._lookahead:
            east, north = (context.goal - context.state).tolist()[:2]
            if (distance := math.hypot(east, north)) > self._lookahead:
                beyond = 1 - self._lookahead / distance
                p.target[0] -= east * beyond
                p.target[1] -= north * beyond

    def cost(self, step: Step, p: Named) -> Value:
        state, angles = list(step.local), self._task.angles
        errors = ((state[index] - p.target[index], angles[index]) for index in self._states)
        return squares(p.weights[step.index], (wrap(e) if angle else e for e, angle in errors))
