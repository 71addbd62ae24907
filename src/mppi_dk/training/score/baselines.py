"""What a model has to beat: predictors that need little or no learning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named
from mppi_dk.koopman.encoding import Dynamic
from mppi_dk.signals.episode import Episode
from mppi_dk.signals.messages import command_axes
from mppi_dk.signals.velocity import rate_pairs
from mppi_dk.task import Layout
from mppi_dk.task.bodies import Integration
from mppi_dk.training.data.integration import fit_integration
from mppi_dk.training.data.windows import Windows

PLANAR_AXES = ("linear.x", "linear.y", "angular.z")
MIDPOINT = Integration(blend=0.5, turn=0.5)
AT_ONCE = Integration(turn=0.5)
"""A new velocity holds for the whole of its step."""


@dataclass(frozen=True)
class Baseline:
    """It forecasts as a `Model` does."""

    layout: Layout
    history: int
    advance: Callable[[Array, Array], Array]
    """The next state, (k, n), from the last `history` states and the inputs that follow each."""

    def forecast(self, states: Array, inputs: Array) -> Array:
        """States, (k, H, n), from states, (k, history, n), and inputs, (k, history - 1 + H, m)."""
        future = []
        for step in range(inputs.shape[1] - self.history + 1):
            future.append(self.advance(states, inputs[:, step : step + self.history]))
            states = np.concatenate([states[:, 1:], future[-1][:, None]], axis=1)
        return np.stack(future, axis=1)


def unchanged(layout: Layout) -> Baseline:
    """Its error is how far the states moved."""
    return Baseline(layout, 1, lambda states, inputs: states[:, -1])


def constant_velocity(layout: Layout) -> Baseline:
    def advance(states: Array, inputs: Array) -> Array:
        state = states[:, -1].copy()
        for of, rate in rate_pairs(layout):
            state[:, of] += layout.dt * state[:, rate]
        return _driven(layout, state, state[:, layout.body.velocity], MIDPOINT)

    return Baseline(layout, 1, advance)


def takes_velocities(layout: Layout) -> bool:
    """Whether the inputs are a planar robot's velocities, going by their units or their names."""
    named = [
        item.unit in ("m/s", "rad/s") or (not item.unit and item.name.endswith(("vx", "vy", "wz")))
        for item in layout.inputs
    ]
    wheels = len(named) > 1 and len({item.unit for item in layout.inputs} - {""}) == 1
    return layout.body.navigates and len(named) <= 3 and all(named) and not wheels


def as_commanded(layout: Layout) -> Baseline:
    """For a layout that `takes_velocities`."""
    into = np.equal.outer(command_axes(layout.input_names), PLANAR_AXES)
    return Baseline(layout, 1, lambda x, u: _driven(layout, x[:, -1], u[:, -1] @ into, AT_ONCE))


def _driven(layout: Layout, state: Array, velocity: Array, rule: Integration) -> Array:
    """The states, (k, n), a step later, when the body has these velocities, (k, v)."""
    pose = layout.body.integrate(list(state.T), list(velocity.T), layout.dt, rule)
    return np.column_stack([*pose, velocity, state[:, layout.body.extra]])


def arx(layout: Layout, episodes: Sequence[Episode], history: int, ridge: float = 1e-6) -> Baseline:
    """The textbook ARX: one-step least squares on every state but a planar pose."""
    encoding = Dynamic(layout)
    known = Named(**dict(fit_integration(layout, episodes)))
    no_goal = np.zeros(len(layout.states))

    def regressors(states: Array, inputs: Array) -> Array:
        past = encoding.encode(states, no_goal).reshape(len(states), -1)
        return np.column_stack([past, inputs.reshape(len(states), -1), np.ones(len(states))])

    windows = Windows(episodes, history, 1)
    states, inputs = windows.take(windows.spread(20_000))
    past = regressors(states[:, :-1], inputs)
    gram = past.T @ past
    gram += np.diag(ridge * np.diag(gram) + 1e-12)
    weights = np.linalg.solve(gram, past.T @ encoding.encode(states[:, -1], no_goal))

    def advance(states: Array, inputs: Array) -> Array:
        features = regressors(states, inputs) @ weights
        return np.column_stack(encoding.decode(list(features.T), list(states[:, -1].T), known))

    return Baseline(layout, history, advance)
