"""How each sample's inputs follow from the plan and the noise."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.kernel import BLOCK
from mppi_dk.kernel.arithmetic import Named, Value, clip
from mppi_dk.kernel.noise import Key, NoisePool
from mppi_dk.mppi.formula import Formula
from mppi_dk.task import Task


class Sampling(Formula):
    """Attributes, each (samples,):

    draw: Which noise a sample uses. An antithetic pair is a `BLOCK` apart.
    scale: Its factor on that noise.
    keep: 1 if it is drawn around the plan, 0 if around the rest input.
    """

    def __init__(self, task: Task) -> None:
        settings = task.mppi
        self._task = task
        self.samples = settings.samples
        self.horizon = settings.horizon
        self.inputs = len(task.inputs)
        self.knots = min(settings.knots or self.horizon, self.horizon)
        self.sharing = 2 if settings.antithetic else 1
        self._fresh = settings.fresh_share > 0

        block, lane = np.divmod(np.arange(self.samples), BLOCK)
        self.draw = block // self.sharing * BLOCK + lane
        sign = np.where(block % self.sharing, -1.0, 1.0)
        self.scale = sign * np.take(settings.noise_scales, self.draw, mode="wrap")
        fresh = math.ceil(settings.fresh_share * self.samples / self.sharing)
        self.keep = np.where((self.draw >= 1) & (self.draw <= fresh), 0.0, 1.0)
        if self._fresh:
            self.scale[:2] = 0.0
        self.pool = NoisePool(self.knots * self.inputs, int(self.draw.max()) + 1)
        self.structure = self.knots, self.sharing, self._fresh, self.pool.period

    def tables(self) -> dict[str, ArrayLike]:
        task = self._task
        steps = np.arange(self.horizon)
        return {
            "plan": np.tile(task.rest, (self.horizon, 1)),
            "rest": task.rest,
            "low": task.low,
            "high": task.high,
            "std": task.noise_std,
            "past_knot": steps * (self.knots - 1) % self.horizon / self.horizon,
        }

    def interpolate(
        self, read: Callable[[Value], Value], key: Key, step: Value, p: Named
    ) -> list[Value]:
        """The unit noise at a step. `read` gives each sample's `draw` from a start in the pool."""

        def drawn(row: Value) -> Value:
            return read(self.pool.start(row, key))

        rows = range(self.inputs)
        if self.knots in (1, self.horizon):
            return [drawn(step * (self.inputs if self.knots > 1 else 0) + row) for row in rows]
        first = step * (self.knots - 1) // self.horizon * self.inputs
        share = p.past_knot[step]
        pairs = ((drawn(first + row), drawn(first + self.inputs + row)) for row in rows)
        return [before + share * (after - before) for before, after in pairs]

    def spread(self, scale: Value, p: Named) -> list[Value]:
        """A sample's factor on the unit noise of each input."""
        return [scale * deviation for deviation in p.std]

    def perturb(
        self, step: Value, noise: list[Value], spread: list[Value], keep: Value, p: Named
    ) -> list[Value]:
        """The inputs at a step: u + delta, clamped."""
        inputs = []
        for index, unit in enumerate(noise):
            centre = p.plan[step, index]
            rest = p.rest[index]
            if self._fresh:
                centre = rest + keep * (centre - rest)
            inputs.append(clip(centre + spread[index] * unit, p.low[index], p.high[index]))
        return inputs
