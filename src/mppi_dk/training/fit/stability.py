"""Keeps a vehicle's model from running away under a command that is held for long.

A log seldom holds a full command for more than a second or two, so a model can fit it well and yet
grow without bound within a plan. The clipped units are bounded, so that takes a growing mode of A,
or in a bilinear model, of A + sum(u_i B_i).
"""

import torch
from torch import Tensor
from torch.linalg import matrix_norm

from mppi_dk.koopman.model import input_scaling
from mppi_dk.training.fit.lifted import Lifted

SQUARINGS = 6
"""Growth is read off the powers 64 and 128. An eigenvalue's gradient may be unbounded."""
TINY = 1e-30


class StabilityPenalty:
    """A penalty on modes that grow faster than any of the model as it is now.

    That model is the least-squares start, which is unstable only if the robot is. Robots that can
    fall pay nothing: no plan holds their commands for long.
    """

    def __init__(self, model: Lifted) -> None:
        description = model.description
        rest, reach = input_scaling(description.layout)
        self._model = model
        self._applies = not description.encoding.body.can_fall
        self._held = torch.tensor((description.layout.extremes - rest) / reach).float()
        self._allowed = self._growth().detach().max().relu()

    def __call__(self) -> Tensor | float:
        return (self._growth() - self._allowed).relu().mean() if self._applies else 0.0

    def _growth(self) -> Tensor:
        """The logarithm of the largest mode's factor in a step, under each held command."""
        power = self._model.under(self._held).double()
        for _ in range(SQUARINGS):
            power = power @ power
        factor = matrix_norm(power / (matrix_norm(power, keepdim=True) + TINY) @ power)
        growth: Tensor = (factor + TINY).log().float() / 2**SQUARINGS
        return growth
