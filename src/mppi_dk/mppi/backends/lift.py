"""`Model.lift` in one compiled call. For one state, NumPy's calls cost more than their sums."""

import math
from functools import partial
from typing import Any

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.jit import cached, helper
from mppi_dk.koopman.encoding import COSINE, DOWN_Y, DOWN_Z, SINE, WRAPPED
from mppi_dk.koopman.model import KINKS, Model
from mppi_dk.mppi.dynamics import Lift


def compiled_lift(model: Model, basis: Array) -> Lift:
    """The lift that gives `z @ basis`. Models of every size share its code."""
    features = model.description.encoding.features
    inputs = len(model.layout.inputs)
    slopes = np.zeros((inputs, len(KINKS))) if model.input_map is None else model.input_map
    layers = [np.vstack(layer) for layer in model.layers]
    lift = partial(
        _compiled,
        np.array(features, dtype=np.int64),
        _table(model.feature_mean, model.feature_scale),
        _table(*model.input_scaling, slopes),
        np.concatenate([layer.ravel() for layer in layers], dtype=np.float32),
        np.array([layer.shape[1] for layer in layers]),
        _table(np.vstack([model.skip @ basis, basis[-layers[-1].shape[1] :]])),
    )
    own_inputs = model.layout.own_inputs

    def lift_all(states: Array, inputs: Array, goal: Array) -> Array:
        inputs = own_inputs(inputs, states[:, :-1])
        return lift(np.ascontiguousarray(states), np.ascontiguousarray(inputs), goal)

    states = np.zeros((1, model.history, len(model.layout.states)))
    lift_all(states, np.zeros((1, model.history - 1, inputs)), states[0, 0])
    return lift_all


def _table(*columns: Array) -> Array:
    return np.ascontiguousarray(np.column_stack(columns), dtype=np.float64)


@helper
def _lift(
    features: Any,
    of_features: Array,
    of_inputs: Array,
    layers: Array,
    widths: Any,
    outlet: Array,
    states: Array,
    inputs: Array,
    goal: Array,
    lifted: Array,
) -> None:
    """The rows of `of_features` are mean and scale, and those of `of_inputs` rest, reach and
    slopes. `layers` has each one's weights and then its biases. `outlet` takes the window, and
    then the network's output, to the result.
    """
    entering = np.empty(len(outlet))
    filled = 0
    for state in states:
        for index in range(len(features)):
            column = features[index, 0]
            form = features[index, 1]
            relative = features[index, 2]
            value = state[column] - relative * goal[column]
            if form == WRAPPED:
                value -= math.tau * np.rint(value / math.tau)
            elif form in (COSINE, SINE):
                value = math.cos(value) if form == COSINE else math.sin(value)
            elif form in (DOWN_Y, DOWN_Z):
                value = math.sin(value) if form == DOWN_Y else math.cos(value)
                value *= -math.cos(state[column + 1])
            entering[filled] = (value - of_features[index, 0]) / of_features[index, 1]
            filled += 1
    for command in inputs:
        for index in range(len(command)):
            entering[filled] = value = (command[index] - of_inputs[index, 0]) / of_inputs[index, 1]
            for place, kink in enumerate(KINKS):
                entering[filled] += of_inputs[index, 2 + place] * (max(value, kink) - max(kink, 0))
            filled += 1

    values = entering[:filled].astype(np.float32)
    start = 0
    for width in widths:
        end = start + (len(values) + 1) * width
        weights = layers[start:end].reshape(len(values) + 1, width)
        sums = weights[-1].copy()
        for row in range(len(values)):
            unit = values[row]
            if not (start and unit <= 0):  # The ReLU, which spares about half of the rows.
                for column in range(width):
                    sums[column] += unit * weights[row, column]
        start = end
        values = sums
    for row in range(len(values)):
        entering[filled + row] = math.tanh(values[row])

    lifted[:] = 0.0
    for row in range(len(outlet)):
        for column in range(len(lifted)):
            lifted[column] += entering[row] * outlet[row, column]


def _lift_all(
    features: Any,
    of_features: Array,
    of_inputs: Array,
    layers: Array,
    widths: Any,
    outlet: Array,
    states: Array,
    inputs: Array,
    goal: Array,
) -> Array:
    lifted = np.empty((len(states), outlet.shape[1]))
    model = features, of_features, of_inputs, layers, widths, outlet
    for row in range(len(states)):
        _lift(*model, states[row], inputs[row], goal, lifted[row])
    return lifted


_compiled = cached(_lift_all, "lift")
