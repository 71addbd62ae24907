"""What a control step starts from. It outlasts a change of model or settings."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.task import Task


class PlanningContext:
    """The recent past and the goal, in the frame of the states.

    Attributes:
        states: The last measurements, oldest first, (length, n).
        inputs: The input that led to each of them, (length, m).
        state, input: The last of each.
        sent: The last command, which the robot may not have applied as it was.
        steps: How many measurements there have been.
        goal: The state to reach, (n,).
        aim: What the goal's cost adds to it, if anything, so that the robot's stop ends on it.
        seeks_goal: Whether the goal's cost applies. It does not while another term leads the way.
        origin: What rollouts subtract from states, (n,). It is the robot's position, so that
            float32 is as exact kilometres away as it is at zero.
    """

    def __init__(self, task: Task, length: int) -> None:
        # The past slides along these, so a step copies one row, not all.
        self._states: Array = np.zeros((2 * length, len(task.states)))
        self._inputs: Array = np.tile(task.rest, (2 * length, 1))
        self.states: Array = self._states[:length]
        self.inputs: Array = self._inputs[:length]
        self.state: Array = self.states[-1]
        self.input: Array = self.inputs[-1]
        self.sent = task.rest
        self.steps = 0
        self.goal = task.state_vector(task.goal.state)
        self.aim: Array | None = None
        self.seeks_goal = True
        self.origin: Array = np.zeros(len(task.states))

    def observe(self, state: Array, applied: Array) -> None:
        """Add a measurement. The first one stands for all the time before it."""
        length, states, inputs = len(self.states), self._states, self._inputs
        first = self.steps % length
        if not self.steps:
            states[:], inputs[:] = state, applied
        elif not first:
            states[: length - 1], inputs[: length - 1] = self.states[1:], self.inputs[1:]
        self.states, self.inputs = states[first : first + length], inputs[first : first + length]
        self.state, self.input = self.states[-1], self.inputs[-1]
        self.state[:], self.input[:] = state, applied
        self.steps += 1
