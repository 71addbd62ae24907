"""A batch of rollouts and their gradient, as one operation of torch.

A step is a few small products. Recording each for autograd costs several times what computing it
does, so both passes are written out here, in NumPy. The batch is the last axis throughout.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from mppi_dk.arrays import Array


class Tangent(NamedTuple):
    """`Model.settle` to first order, about what really happened at each step of each window.

    It is sparse: each of k slopes takes one feature, from before the step or as the transition
    made it, to one of the `exact` features.
    """

    exact: NDArray[np.int_]
    sources: NDArray[np.int_]
    """For each slope, a place among the old features followed by the new."""
    targets: NDArray[np.int_]
    """For each slope, a place in `exact`."""
    slopes: Array
    """(k, steps, batch)."""
    offsets: Array
    """(exact, steps, batch)."""


def roll_out(
    z: Tensor,
    u: Tensor,
    transition: Tensor,
    units: Tensor,
    features: int,
    tangent: Tangent | None = None,
) -> Tensor:
    """The first `features` of z after each step, (steps, features, batch); see `Model`.

    Args:
        z: The start, (size, batch).
        u: The scaled inputs, (steps, m, batch).
        transition: As the model's. Its length tells whether it is bilinear.
        units: As the model's, or with no columns.
    """
    apply: Callable[..., Tensor] = _Rollout.apply
    return apply(z, u, transition, units, features, tangent)


class _Rollout(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, *arguments: Any) -> Tensor:
        z, u, transition, units = (each.detach().numpy() for each in arguments[:4])
        features, tangent = arguments[4:]
        (steps, width, batch) = u.shape
        size = len(z)
        linear = len(units)
        lifted = len(transition) - units.shape[1]
        # Each step's regressors: z, u, 1, the products if bilinear, and the clipped units.
        terms = np.empty((steps + 1, len(transition), batch), z.dtype)
        terms[0, :size] = z
        terms[:-1, size : linear - 1] = u
        terms[:, linear - 1] = 1.0
        advance = transition.T.copy()
        excite = units.T.copy()
        if tangent:
            gather = np.equal.outer(range(len(tangent.exact)), tangent.targets).astype(z.dtype)
        with np.errstate(all="ignore"):
            for step in range(steps):
                now = terms[step]
                following = terms[step + 1, :size]
                if lifted > linear:
                    products = now[linear:lifted].reshape(width, size, batch)
                    np.multiply(now[size : linear - 1, None], now[:size], out=products)
                if len(excite):
                    np.dot(excite, now[:linear]).clip(-1, 1, out=now[lifted:])
                np.dot(advance, now, out=following)
                if tangent:
                    both = np.concatenate([now[:features], following[:features]])
                    parts = tangent.slopes[:, step] * both[tangent.sources]
                    following[tangent.exact] = gather.dot(parts) + tangent.offsets[:, step]
        ctx.kept = terms[:-1], transition, units, tangent
        return torch.from_numpy(terms[1:, :features].copy())

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        terms, transition, units, tangent = ctx.kept
        of_future = gradients[0].numpy()
        size = transition.shape[1]
        (steps, features, batch) = of_future.shape
        linear = len(units)
        lifted = len(transition) - units.shape[1]
        inputs = slice(size, linear - 1)
        of_terms = np.empty_like(terms)
        of_made = np.empty((steps, size, batch), terms.dtype)
        within = np.abs(terms[:, lifted:]) < 1
        if tangent:
            scatter = np.equal.outer(range(2 * features), tangent.sources).astype(terms.dtype)
        of_z = np.zeros((size, batch), terms.dtype)
        with np.errstate(all="ignore"):
            for step in reversed(range(steps)):
                made = of_made[step]
                back = of_terms[step]
                made[:] = of_z
                made[:features] += of_future[step]
                if tangent:
                    parts = tangent.slopes[:, step] * made[tangent.exact[tangent.targets]]
                    of_both = scatter.dot(parts)
                    made[tangent.exact] = 0.0
                    made[:features] += of_both[features:]
                np.dot(transition, made, out=back)
                if units.size:
                    back[lifted:] *= within[step]
                    back[:linear] += units.dot(back[lifted:])
                if lifted > linear:
                    products = back[linear:lifted].reshape(-1, size, batch)
                    back[:size] += np.einsum("isb,ib->sb", products, terms[step, inputs])
                    if ctx.needs_input_grad[1]:
                        back[inputs] += np.einsum("isb,sb->ib", products, terms[step, :size])
                of_z = back[:size]
                if tangent:
                    of_z[:features] += of_both[:features]
            of_transition = (terms @ of_made.swapaxes(1, 2)).sum(0)
            of_units = (terms[:, :linear] @ of_terms[:, lifted:].swapaxes(1, 2)).sum(0)
        found = of_z, of_terms[:, inputs], of_transition, of_units
        return *map(torch.from_numpy, found), None, None
