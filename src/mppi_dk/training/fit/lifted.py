"""The `linear` and `bilinear` models as a torch module, and their least-squares start."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from mppi_dk.arrays import Array
from mppi_dk.koopman.description import Description
from mppi_dk.koopman.model import KINKS, Model
from mppi_dk.task.learning import ModelSettings
from mppi_dk.training.fit.batches import Batch
from mppi_dk.training.fit.network import array, layers_of, make_network, regress
from mppi_dk.training.fit.rollout import roll_out

INCREMENT = 0.1
"""The matrices are trained as the identity plus this times their parameters."""
SHARPNESS = 2.0
"""The input lift's weights are this times their parameters."""
LIMITS = 1.0, 0.25
"""Where the first units start to clip a feature's change, in its standard deviations."""


class Lifted(nn.Module):
    """z = (y, w @ skip + g(w)) for standardised features y and a window w; see `Model`."""

    def __init__(self, settings: ModelSettings, description: Description) -> None:
        super().__init__()
        self.description = description
        self.history = settings.history
        self.features = description.encoding.size
        inputs = len(description.layout.inputs)
        size = self.features + settings.lift_dim
        count = settings.input_lift
        width = settings.history * (self.features + inputs) - inputs
        copies = inputs * (settings.method == "bilinear")
        self.network = make_network(width, settings)
        self.skip = nn.Parameter(torch.zeros(width, settings.lift_dim))
        self.change = nn.Parameter(torch.zeros(size + inputs + 1 + copies * size + count, size))
        self.units = nn.Parameter(torch.zeros(size + inputs + 1, count))
        self.slopes = nn.Parameter(torch.zeros(len(KINKS), inputs)) if settings.input_map else None

        # Masks keep what is unseen out of every product.
        seen = torch.tensor(description.seen).float()
        of_z = pad(seen, (0, settings.lift_dim), value=1.0)
        self._rows = torch.cat(
            [of_z, torch.ones(inputs + 1), of_z.repeat(copies), torch.ones(count)]
        )
        self._window = pad(seen.repeat(self.history), (0, (self.history - 1) * inputs), value=1.0)
        self._identity = torch.eye(len(self.change), size)

    def forward(self, batch: Batch) -> Tensor:
        """The features to come, (steps, features, k), from the history of y and all of u."""
        u = self.bent(batch.u)
        future = u[:, self.history - 1 :].permute(1, 2, 0)
        z = self.lift(batch.y, u).T
        return roll_out(z, future, *self.matrices(), self.features, batch.tangent)

    def matrices(self) -> tuple[Tensor, Tensor]:
        """The model's `transition` and `units`."""
        rows = self._rows[:, None]
        transition = self._identity + INCREMENT * rows * self.change
        return transition, SHARPNESS * rows[: len(self.units)] * self.units

    def under(self, u: Tensor) -> Tensor:
        """The matrices that take z to the next under inputs, (k, m): k, or one if it is linear."""
        transition = self.matrices()[0]
        size = self.change.shape[1]
        if self.description.method != "bilinear":
            return transition[None, :size]
        products = transition[len(self.units) :][: u.shape[1] * size].view(-1, size, size)
        return transition[:size] + torch.einsum("ki,iab->kab", self.bent(u[None])[0], products)

    def bent(self, u: Tensor) -> Tensor:
        """`bend`, with a gradient for the slopes."""
        if self.slopes is None:
            return u
        kinks = torch.tensor(KINKS)[:, None, None]
        ramps = torch.maximum(u.flatten(0, 1).T.contiguous(), kinks) - kinks.relu()
        return u + (ramps * self.slopes[..., None]).sum(0).T.reshape(u.shape)

    def window(self, y: Tensor, u: Tensor) -> Tensor:
        """The flat history, (k, width), of y, (k, steps, features), and u, (k, steps - 1, m)."""
        parts = y[:, : self.history].flatten(1), u[:, : self.history - 1].flatten(1)
        return torch.cat(parts, 1) * self._window

    def lift(self, y: Tensor, u: Tensor) -> Tensor:
        """z, (k, size), at the end of the history of y and u, which are as for `window`."""
        window = self.window(y, u)
        return torch.cat([y[:, self.history - 1], window @ self.skip + self.network(window)], 1)

    @torch.no_grad()
    def start_from(self, y: Tensor, u: Tensor, changes: Tensor) -> None:
        """Put into z what of the past best predicts the features' changes, then fit one step."""
        now = self.history - 1
        features = self.features
        window = self.window(y, u)
        ones = torch.ones(len(y), 1)
        known = torch.cat([window, u[:, now:].flatten(1), ones], 1)
        effect = regress(known, changes.cumsum(1).flatten(1), 1e-4)[: window.shape[1]].float()
        beyond_now = torch.eye(window.shape[1])
        present = slice(now * features, None)
        beyond_now[present][:features] -= regress(window[:, present][:, :features], window, 1e-6)
        _, strengths, modes = torch.linalg.svd(window @ beyond_now @ effect, full_matrices=False)
        strengths = strengths[: self.skip.shape[1]] / len(y) ** 0.5
        count = int((strengths > 0.01).sum())
        self.skip[:, :count] = beyond_now @ effect @ modes[:count].T / strengths[:count] / 2
        for tensor in self.network[-2].parameters():
            tensor[:count] *= 0.01

        z = self.lift(y, u)
        following = self.lift(y[:, 1:], u[:, 1:])
        change = torch.cat([changes[:, 0], (following - z)[:, features:]], 1)
        linear = torch.cat([z, u[:, now], ones], 1) * self._rows[: len(self.units)]
        step = regress(linear, change, 1e-4).float()
        self.change[: len(step)] = step / INCREMENT
        if self.units.numel():
            self._place_units(linear, step[:, :features])

    def _place_units(self, linear: Tensor, step: Tensor) -> None:
        """The first units clip a feature's linear change, as a limit on its acceleration would.
        The others lie at random across the features and inputs.
        """
        size = self.change.shape[1]
        count = self.units.shape[1]
        spread = (linear @ step).std(0)
        changing = step[:, spread > 1e-6] / spread[spread > 1e-6]
        limits = torch.cat([changing / limit for limit in LIMITS], 1)[:, : 3 * count // 4]
        units = torch.randn_like(self.units)
        units[self.features : size] *= 0.1
        units /= (linear @ units).std(0).clamp(min=1e-3)
        units[-1] = torch.randn(count) / 2
        units[:, : limits.shape[1]] = limits
        self.units[:] = units / SHARPNESS

    @torch.no_grad()
    def export(self, mean: Array, scale: Array) -> Model:
        """The model, given the mean and the scale, (features,), that y was standardised by."""
        size = self.change.shape[1]
        features = self.features
        transition, units = map(array, self.matrices())
        next(self.network.parameters()).mul_(self._window)
        present = np.eye(len(self.skip), features, k=-(self.history - 1) * features)
        return Model(
            self.description,
            feature_mean=mean,
            feature_scale=scale,
            layers=layers_of(self.network),
            skip=np.hstack([present, array(self.skip * self._window[:, None])]),
            transition=transition,
            readout=np.vstack([np.eye(size, features) * scale, mean]),
            input_map=None if self.slopes is None else array(self.slopes.T),
            units=units if units.size else None,
        )
