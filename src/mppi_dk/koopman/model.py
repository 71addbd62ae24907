"""The Koopman model: lift once, then advance by matrix products."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, checked, columns
from mppi_dk.errors import InputError, ModelError
from mppi_dk.kernel.arithmetic import Named, Table, Value, clip, maximum, product, wrap
from mppi_dk.koopman.description import Description
from mppi_dk.koopman.units import conflicts
from mppi_dk.task import Layout
from mppi_dk.task.learning import Method

KINKS = (-0.6, -0.35, -0.15, 0.0, 0.15, 0.35, 0.6)
"""Where an input map may bend, as shares of the input's reach from rest."""


def bend(u: Value, slopes: Sequence[Value]) -> Value:
    """A piecewise-linear map whose slope changes by `slopes` at the `KINKS`. It keeps zero."""
    ramps = (maximum(u, kink) - max(kink, 0.0) for kink in KINKS)
    return u + sum(slope * ramp for slope, ramp in zip(slopes, ramps, strict=True))


def regressors(z: Sequence[Value], u: Sequence[Value], bilinear: bool) -> list[Value]:
    """What the next lifted state is linear in: z, u, 1, and if bilinear each u_i z_j."""
    return [*z, *u, 1.0, *(a * b for a in u for b in z if bilinear)]


def clipped(z: Sequence[Value], u: Sequence[Value], units: Table) -> list[Value]:
    """The input lift: units that see the state and the input together."""
    return [clip(value, -1.0, 1.0) for value in product(units, [*z, *u, 1.0])]


@dataclass(frozen=True, eq=False)
class Model:
    """With y the standardised features, u the scaled inputs and w the last few of both:

        z = w @ skip + (0, tanh(network(w)))
        h = clip((z, u, 1) @ units, -1, 1)            (the input lift, if there is one)
        z+ = (regressors(z, u), h) @ transition       (A, B, a constant, the B_i, and W)
        features = (z, 1) @ readout                   (C)

    All methods but `paper` keep y as the start of z, so their read-out is exact. After each step
    the encoding `settle`s that part, which is where kinematics and gravity come in.
    """

    description: Description
    feature_mean: Array
    feature_scale: Array
    layers: tuple[tuple[Array, Array], ...]
    """The network g: each layer's weights, (inputs, outputs), and biases, with ReLU between."""
    skip: Array
    transition: Array
    readout: Array
    input_map: Array | None = None
    """The `bend` slopes of each input, (m, kinks)."""
    data_range: Array | None = None
    """The middle of the training data and 1 / its reach, (2, coordinates); see `coverage`."""
    posterior: Array | None = None
    """A root of the inverse of the data's covariance, and then a row of offsets."""
    units: Array | None = None
    """The input lift's weights and, last, its biases, (size + m + 1, units)."""
    arx: "Model | None" = None
    """Least squares on the same training data: the baseline that `evaluate` scores beside it."""

    @property
    def layout(self) -> Layout:
        return self.description.layout

    @property
    def dt(self) -> float:
        return self.layout.dt

    @property
    def method(self) -> Method:
        return self.description.method

    @property
    def history(self) -> int:
        """How many measurements the lift reads."""
        return self.description.history

    @property
    def size(self) -> int:
        """The length of z."""
        return int(self.transition.shape[1])

    @cached_property
    def input_scaling(self) -> tuple[Array, Array]:
        return input_scaling(self.layout)

    @cached_property
    def constants(self) -> dict[str, ArrayLike]:
        """The tables that `advance` and the encoding's `decode` read."""
        tables: dict[str, ArrayLike] = dict(self.description.integration)
        if self.units is not None:
            tables["units"] = self.units
        if self.description.encoding.exact:
            mean = self.feature_mean
            scale = self.feature_scale
            tables |= {"feature_mean": mean, "feature_scale": scale, "feature_gain": 1 / scale}
        return tables | {"goal": self.description.goal}

    def check_fits(self, task: Layout) -> None:
        """Refuse a task with other states, inputs, units or period."""
        ours = self.layout
        name = self.description.task
        if (ours.state_names, ours.input_names) != (task.state_names, task.input_names):
            raise ModelError(
                f"the model is for {name!r}, with states {ours.state_names} and inputs "
                f"{ours.input_names}; {getattr(task, 'name', 'the task')!r} has "
                f"{task.state_names} and {task.input_names}. Train a model for this task."
            )
        if not np.isclose(ours.dt, task.dt, rtol=1e-6, atol=0):
            raise ModelError(
                f"the model's dt is {ours.dt:g} s, but the control period is {task.dt:g} s. "
                f"Set `dt: {ours.dt:g}`, or train again."
            )
        if conflict := next(conflicts(ours, task), None):
            raise ModelError(
                f"the task's {conflict} when the model was trained. Give the task the model's "
                "units, or train again."
            )

    def scaled(self, inputs: Array) -> Array:
        """Commands, (..., m), as the transition takes them."""
        rest, reach = self.input_scaling
        u = (inputs - rest) / reach
        return u if self.input_map is None else np.asarray(bend(u, list(self.input_map.T)))

    def lift(self, states: Array, inputs: Array, goal: Array | None = None) -> Array:
        """z, (..., size), from states (..., history, n) and the inputs between them."""
        inputs = self.layout.own_inputs(inputs, states[..., :-1, :])
        parts = self._standardised(states, goal), self.scaled(inputs)
        window = np.concatenate([each.reshape(*states.shape[:-2], -1) for each in parts], axis=-1)
        values = window.astype(np.float32)
        (*hidden, (last, biases)) = self.layers
        for layer in hidden:
            values = np.maximum(values @ layer[0] + layer[1], 0)
        z: Array = window @ self.skip
        z[..., -len(biases) :] += np.tanh(values @ last + biases)
        return z

    def advance(
        self, z: Sequence[Value], u: Sequence[Value], transition: Table, known: Named | None = None
    ) -> list[Value]:
        """The lifted state a step later, under scaled inputs. `known` has the `constants`."""
        known = known or Named(**self.constants)
        terms = regressors(z, u, self.method == "bilinear")
        if self.units is not None:
            terms += clipped(z, u, known.units)
        return self.settle(z, product(transition, terms), known)

    def settle(self, old: Sequence[Value], z: Sequence[Value], known: Named) -> list[Value]:
        """The lifted state that the transition made of `old`, with the kinematics added."""
        encoding = self.description.encoding
        z = list(z)
        if encoding.exact:
            mean = known.feature_mean
            scale = known.feature_scale
            places = range(encoding.size)
            before, after = ([each[i] * scale[i] + mean[i] for i in places] for each in (old, z))
            features = encoding.settle(before, after, known)
            for i in encoding.exact:
                z[i] = (features[i] - mean[i]) * known.feature_gain[i]
        return z

    def predict(self, states: ArrayLike, inputs: ArrayLike) -> Array:
        """The next H states, (H, n), open loop.

        Args:
            states: The last k measurements, oldest first, (k, n), for any k >= 1. A history
                shorter than the model's is padded as if its first row had been held.
            inputs: The k - 1 inputs between them, then H more, (k - 1 + H, m).
        """
        past = checked(states, "states", self.layout.state_names, ndim=2)
        commands = checked(inputs, "inputs", self.layout.input_names, ndim=2)
        if len(past) == 0 or len(commands) < len(past) - 1:
            raise InputError(
                f"expected k >= 1 states, the k - 1 inputs between them and then those to come; "
                f"got {len(past)} states and {len(commands)} inputs"
            )
        if (missing := self.history - len(past)) > 0:
            commands = np.vstack([np.tile(self.holding(past[0]), (missing, 1)), commands])
            past = np.vstack([np.tile(past[0], (missing, 1)), past])
        unused = len(past) - self.history
        return self.forecast(past[unused:], commands[unused:])

    def forecast(self, states: Array, inputs: Array, measured: Array | None = None) -> Array:
        """`predict` without checks, for batches: (..., history, n), (..., history - 1 + H, m).

        The exogenous states are held, or else follow those of `measured`, (..., H, n).
        """
        known = self.history - 1
        z = columns(self.lift(states, inputs[..., :known, :]))
        present = states[..., -1, :]
        commands = np.moveaxis(inputs[..., known:, :], -2, 0)
        future = np.empty((*states.shape[:-2], len(commands), present.shape[-1]))
        held = self.description.encoding.held
        told = {} if measured is None else {i: self._standardised(measured)[..., i] for i in held}
        for step, command in enumerate(commands):
            z, present = self.step(z, present, command, {i: told[i][..., step] for i in told})
            future[..., step, :] = present
        return np.where(self.layout.angles, wrap(future), future)

    def step(
        self, z: Sequence[Value], state: Array, command: Array, told: Mapping[int, Array]
    ) -> tuple[list[Value], Array]:
        """The columns of z, and the state, (..., n), a step later. Angles are not wrapped.

        `told` has the standardised features that were measured then, by their places in z.
        """
        constants = Named(**self.constants)
        u = self.scaled(self.layout.own_inputs(command, state))
        z = self.advance(z, columns(u), self.transition, constants)
        for place, values in told.items():
            z[place] = values
        features = product(self.readout, [*z, 1.0])
        following = self.description.encoding.decode(features, columns(state), constants)
        return z, np.stack(following, axis=-1)

    def _standardised(self, states: Array, goal: Array | None = None) -> Array:
        goal = np.array(self.description.goal) if goal is None else goal
        features = self.description.encoding.encode(states, goal)
        return np.asarray((features - self.feature_mean) / self.feature_scale)

    def holding(self, state: Array) -> Array:
        """The input under which a state changes least, if it has lasted for a while."""
        layout = self.layout
        (rest, reach) = self.input_scaling
        tried = np.vstack([rest, rest + np.diag(reach / 2)])
        inputs = np.repeat(tried[:, None], self.history, axis=1)
        ends = self.forecast(np.tile(state, (*inputs.shape[:2], 1)), inputs)[:, 0]
        change = layout.difference(ends, state)[:, layout.body.after_pose]
        shares = np.linalg.lstsq((change[1:] - change[0]).T, -change[0], rcond=1e-3)[0]
        return np.asarray(np.clip(rest + shares * reach / 2, layout.low, layout.high))


def input_scaling(layout: Layout) -> tuple[Array, Array]:
    """Each input's rest value and its reach from there: `(u - rest) / reach` is within 1."""
    reach = np.maximum(layout.high - layout.rest, layout.rest - layout.low)
    return layout.rest, np.where(reach > 0, reach, 1.0)
