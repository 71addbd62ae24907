"""Commands that show how a robot moves, without a model of it."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.commissioning.fence import Fence
from mppi_dk.task import Task

SCALES = (1.0, 1.0, 1.0, 0.4, 0.12)
"""Shares of the inputs' reach that segments take in turn. Small ones teach precision."""
SEGMENT = 100
"""Steps of one kind of excitation."""
LONGEST_HOLD = 30
"""Steps."""
GENTLEST = 0.1
"""The share of their full size, and of their full speed of change, at which commands begin."""
SETPOINT_RAMP = 1.5
"""The least seconds in which a position is moved over its reach. A servo follows at full force."""
TARGETS = (None, None, "goal", "start", None, "start", "goal")
"""Where segments head for in turn. Random commands seldom pass an unstable goal, and seldom calm a
robot down again. One that cannot fall moves alike everywhere, and has no targets."""
DITHER = 0.7
"""The share of the random command that is added to them."""
DAMPING = 0.1
"""On the way there a rate counts this share of what a position does, unless the task says."""
BINS = 10


class Explorer:
    """Held random commands, sweeps and pauses, ramped, and overruled near the fence.

    Args:
        amplitude: The share of each input's reach from rest that it uses.
        ramp: The least seconds from rest to an input's limit.
        warm_up: Seconds over which commands grow to full size, while the fence learns how to steer.

    Attributes:
        elapsed: Seconds explored. Time without states, or disarmed, does not count.
    """

    failed = False
    stops_by_itself = True
    stopping = False
    """With no model, its stop is one command."""

    def __init__(
        self,
        task: Task,
        fence: float,
        amplitude: float,
        ramp: float,
        seed: int,
        warm_up: float = 60.0,
    ) -> None:
        self._task = task
        self._random = np.random.default_rng(seed)
        self._warm_up = warm_up
        self._rest = task.rest
        self._low = self._rest + amplitude * (task.low - self._rest)
        self._high = self._rest + amplitude * (task.high - self._rest)
        reach = np.maximum(task.high - self._rest, self._rest - task.low)
        ramps = [max(ramp, SETPOINT_RAMP if item.setpoint else 1e-9) for item in task.inputs]
        self._slew = reach * task.dt / ramps
        self._state: Array = np.zeros(len(task.states))
        self.fence = Fence(task, fence, (self._low, self._high), self._random)
        self._visits = np.zeros((len(task.inputs), BINS))
        self._held = np.zeros(len(task.inputs))
        self._left = np.zeros(len(task.inputs))
        self._goal = task.state_vector(task.goal.state)
        cost = task.costs.goal
        rates = {state.name for state in task.states if state.rate_of}
        judged = task.goal.tolerance if task.leaves_open else ()
        aimed = {name: DAMPING if name in rates else 1.0 for name in judged}
        weights = aimed | (cost.weights if cost else {})
        self._weights = task.state_vector(weights if task.body.can_fall else {})
        self._sweep: Array | None = None
        self._steps = 0
        self.elapsed = 0.0
        self.reset()

    def reset(self, *, resume: bool = False) -> None:
        self._command = self._rest
        self._continues = False

    def skip(self, state: ArrayLike, applied: ArrayLike | None = None) -> None:
        """Take note of a period, which ended in `state`, (n,), with the last command still on."""
        self._state = np.asarray(state, dtype=float)
        if not self._continues:
            self._command = self._task.rest_at(self._state)
        last = self._command if applied is None else np.asarray(applied, dtype=float)
        self.fence.observe(self._state, last, self._continues)
        if self._continues:
            self._count(last)

    def stop(
        self, state: ArrayLike | None = None, applied: ArrayLike | None = None, *, age: float = 0.0
    ) -> Array:
        return self._task.rest_at(self._state if state is None else np.asarray(state, dtype=float))

    def step(self, state: ArrayLike, applied: ArrayLike | None = None) -> Array:
        """The next command, (m,), in a state, (n,). `applied`, (m,), is what led to that."""
        self.skip(state, applied)
        shares = self._excite()
        wanted = self._rest + shares * np.where(
            shares > 0, self._high - self._rest, self._rest - self._low
        )
        if self._weights.any() and (aim := TARGETS[self._steps // SEGMENT % len(TARGETS)]):
            place = self._goal if aim == "goal" else self.fence.start
            steered = self.fence.towards(place, self._weights)
            wanted = np.clip(steered + DITHER * (wanted - self._rest), self._low, self._high)
        if (target := self.fence.overrule(wanted)) is None:
            target = wanted
        else:
            self._left[:] = 0  # Whatever led here is not worth holding.
        size = min(GENTLEST + self.elapsed / self._warm_up, 1.0)
        first = self._task.rest_at(self.fence.start)
        target = first + size * (target - first)
        slew = size * self._slew
        self._command = self._command + np.clip(target - self._command, -slew, slew)
        self._continues = True
        return np.clip(self._command, self._task.low, self._task.high)

    @property
    def coverage(self) -> dict[str, float]:
        """For each input, the share of its range in which it has spent a second or more."""
        shares = np.where(self._high > self._low, np.mean(self._visits >= 1, axis=1), 1.0)
        return dict(zip(self._task.input_names, shares.tolist(), strict=True))

    def _count(self, applied: Array) -> None:
        self._steps += 1
        self.elapsed = self._steps * self._task.dt
        places = (applied - self._low) / np.maximum(self._high - self._low, 1e-12)
        bins = np.clip(places * BINS, 0, BINS - 1).astype(int)
        self._visits[np.arange(len(bins)), bins] += self._task.dt

    def _excite(self) -> Array:
        """Each input's share of its reach, from -1 to 1."""
        random = self._random
        count = len(self._held)
        segment, step = divmod(self._steps, SEGMENT)
        scale = SCALES[segment % len(SCALES)]
        if step == 0:
            self._sweep = random.uniform(0.4, 1.6, count) * random.choice([-1, 1], count)
        if segment % 4 == 3 and self._sweep is not None:  # From slow to a cycle in about ten steps.
            return scale * np.sin(self._sweep * math.tau * step * (0.01 + 0.045 * step / SEGMENT))
        # Stopping, and starting from a standstill.
        if segment % 3 == 2 and step < LONGEST_HOLD / 2:
            return np.zeros(count)
        drawn = np.clip(random.uniform(-1.15, 1.15, count), -1, 1) * (random.random(count) > 0.1)
        self._held = np.where(self._left > 0, self._held, drawn)
        holds = random.integers(3, LONGEST_HOLD, count)
        self._left = np.where(self._left > 0, self._left - 1, holds)
        return scale * self._held
