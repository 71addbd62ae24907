"""What the world adds to the model, and how that acts in a rollout."""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, by_columns
from mppi_dk.kernel.arithmetic import Named, rotate, where
from mppi_dk.kernel.jit import cached
from mppi_dk.mppi.dynamics import Dynamics, Values
from mppi_dk.mppi.formula import Formula
from mppi_dk.task import Task


class Parts(NamedTuple):
    """Where a disturbance vector d has each of its parts. Some may be empty."""

    offset: slice
    """What is added to each input: a load, a sag or a slope."""
    gain: slice
    """The share by which each input does more than the model says, away from rest."""
    drift: slice
    """A velocity in the world that the measured ones do not show."""
    slip: slice
    """Sideways m/s for each rad/s of turning, as when a skid-steer loses grip."""
    ambient: slice
    """What the air or the water does, along x and y; see `Body.exposed`."""


class Disturbance(Formula):
    """Without an observer it is empty.

    Args:
        grounded: Whether the robot stands on wheels or legs. Then it may slip, no air or water
            carries it, and nothing moves it under the rest input.
    """

    def __init__(self, task: Task, dynamics: Dynamics, grounded: bool) -> None:
        inputs = len(task.inputs) * task.observer.enabled
        axes = len(task.body.position_names) * (task.observer.enabled and dynamics.movable)
        slips = bool(axes) and grounded
        self._exposed = bool(axes) and not grounded
        edges = [*accumulate([0, inputs, inputs, axes, slips, 2 * self._exposed])]
        self.parts = Parts(*(slice(*ends) for ends in pairwise(edges)))
        self.size = edges[-1]
        self._dynamics = dynamics
        self._body = task.body
        self._dt = task.dt
        self._rest = task.rest
        self.grounded = grounded
        self.structure = self.size, grounded
        self.past_inputs(self._rest[None].copy(), np.zeros((1, self.size)))  # So that it compiles.

    def tables(self) -> dict[str, ArrayLike]:
        return {"rest": self._rest}

    def sheltered(self, state: Values, d: Values) -> Values:
        """A measured state as the model takes it, in still air or water."""
        against = [-each for each in d[self.parts.ambient]]
        return self._body.exposed(state, against) if against else state

    def exposed(self, state: Values, d: Values) -> Values:
        """The inverse of `sheltered`."""
        return self._body.exposed(state, d[self.parts.ambient]) if self._exposed else state

    def over_ground(self, state: Values, d: Values) -> Values:
        """As `exposed`, but a boat whose sensors miss the drift has that in its velocities too."""
        state = self.exposed(state, d)
        adrift = self._exposed and self._body.navigates
        return self._body.carried(state, d[self.parts.drift]) if adrift else state

    def advance(
        self, state: Values, hidden: Values, u: Values, d: Values, p: Named, of_dynamics: Named
    ) -> tuple[Values, Values]:
        """`Dynamics.advance`, for a state that is `sheltered`."""
        if not self.size:
            return self._dynamics.advance(state, hidden, u, of_dynamics)
        parts = self.parts
        pushes = [each - rest for each, rest in zip(u, p.rest, strict=True)]
        acts = where(sum(map(abs, pushes)) > 0, 1.0, 0.0) if self.grounded else 1.0
        each_input = zip(u, pushes, d[parts.offset], d[parts.gain], strict=True)
        felt = [each + acts * offset + gain * push for each, push, offset, gain in each_input]
        new, hidden = self._dynamics.advance(state, hidden, felt, of_dynamics)
        velocities = [[acts * each for each in d[parts.drift]], self._body.swept(d[parts.ambient])]
        for slip in d[parts.slip]:
            _, _, yaw, _, _, turn_rate = new[:6]
            velocities.append(rotate(0.0, slip * turn_rate, yaw))
        for velocity in velocities:
            for axis, speed in enumerate(velocity):
                new[axis] = new[axis] + self._dt * speed
        return new, hidden

    def neutral(self, d: Array) -> Array:
        """The command, (m,), that the robot feels as the rest input under d, (size,)."""
        if not self.size:
            return self._rest
        return np.asarray(self._rest - d[self.parts.offset] / (1 + d[self.parts.gain]))

    def past_states(self, states: Array, values: Array) -> Array:
        """Measurements, (j, n), `sheltered` under each of k values of d, (k, size): (k, j, n)."""
        if self._exposed:
            return by_columns(self.sheltered, states, values[:, None])
        return states[None].repeat(len(values), axis=0)

    def past_inputs(self, inputs: Array, values: Array) -> Array:
        """Likewise commands, (j, m) or (k, j, m), as the robot felt them."""
        inputs = inputs if inputs.ndim == 3 else inputs[None]
        if not self.size:
            return inputs
        return _felt_inputs(np.ascontiguousarray(inputs), values, self._rest, self.grounded)


def _felt(inputs: Array, values: Array, rest: Array, grounded: bool) -> Array:
    """What `advance` gives the model, for commands, (1 or k, j, m), and values of d, (k, size)."""
    _, steps, width = inputs.shape
    felt = np.empty((len(values), steps, width))
    for row, d in enumerate(values):
        for step, u in enumerate(inputs[row % len(inputs)]):
            acts = not grounded
            for index in range(width):
                acts |= u[index] != rest[index]
            for index in range(width):
                added = acts * d[index] + d[width + index] * (u[index] - rest[index])
                felt[row, step, index] = u[index] + added
    return felt


_felt_inputs = cached(_felt, "felt inputs")
