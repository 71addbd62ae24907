"""What carries a sample from one step to the next: a Koopman model, or a plant as the baseline."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.errors import ModelError
from mppi_dk.kernel.arithmetic import Named, Value, branch, product
from mppi_dk.koopman import Model
from mppi_dk.koopman.adaptation import Drift, Residual
from mppi_dk.koopman.coverage import coordinates, novelty
from mppi_dk.koopman.modal import advance_modal, modal_form
from mppi_dk.koopman.model import bend, clipped, regressors
from mppi_dk.mppi.costs.base import Term
from mppi_dk.mppi.costs.uncertainty import Uncertainty
from mppi_dk.mppi.estimate import Estimate
from mppi_dk.mppi.formula import Formula
from mppi_dk.plants import Plant
from mppi_dk.task import Task

Values = list[Value]
Lift = Callable[[Array, Array, Array, Array], None]
"""Takes the past states and inputs and the goal, and writes the lifted state into the last."""


@dataclass(frozen=True)
class ModelHealth:
    """How well the model fits the robot now."""

    novelty: float | None = None
    """Where the last state and input lie: 0 amid the training data, and 1 at its edge. None if
    the model does not record its data."""
    adapted: bool = False
    """Whether plans use a correction that was learned while running."""
    error_ratio: float | None = None
    """The corrected model's recent prediction error over the trained one's. None if adaptation is
    off."""
    glitches: int = 0
    """Measurements that adaptation has refused to learn from."""

    @property
    def outside_training_data(self) -> bool:
        return self.novelty is not None and self.novelty > 1


class Dynamics(Formula, ABC):
    """Its table `hidden` is what it starts from besides the state."""

    movable: bool = True
    """Whether it works in a frame with another origin."""

    @abstractmethod
    def update(self, p: Named, estimate: Estimate, goal: Array, origin: Array) -> None:
        """Write what rollouts start from. The goal and the rollouts' origin are (n,)."""

    @abstractmethod
    def advance(self, state: Values, hidden: Values, u: Values, p: Named) -> tuple[Values, Values]:
        """The state and the hidden values a step later."""

    def terms(self) -> dict[str, Term]:
        """The cost terms that come with it."""
        return {}

    def inherit(self, old: "Dynamics") -> None:
        """Keep what the dynamics that it replaces have learned."""

    def health(self, estimate: Estimate, goal: Array) -> ModelHealth:
        return ModelHealth()

    def adapted_model(self) -> Model:
        """The model with what has been learned of the robot while running."""
        raise ModelError("the controller runs on a plant's true dynamics, so it has no model")


class Learned(Dynamics):
    """The hidden values are the lifted state, in modal coordinates where the model has them.

    Attributes:
        basis: They are `z @ basis`.
        lift: Writes them. A back end may put its own here.
    """

    modes = True
    """Whether it may use modal coordinates."""

    def __init__(self, model: Model, risk_aversion: float = 0.0) -> None:
        self.model = model
        description = model.description
        self._risk_aversion = risk_aversion
        self._modal = modal = modal_form(model) if self.modes else None
        self.basis = modal.into if modal else np.eye(model.size)
        self.lift: Lift = self._lift
        self._relative = description.features == "task_state"
        self.movable = description.encoding.body.has_pose or self._relative
        rest, reach = model.input_scaling
        self._scales = bool(np.any(rest != 0) or np.any(reach != 1))
        self._branches = self.modes and not description.encoding.exact
        self.structure = model.method, description.structure, self._scales

    def tables(self) -> dict[str, ArrayLike]:
        model = self.model
        modal = self._modal
        rest, reach = model.input_scaling
        transition = modal.transition if modal else model.transition
        couplings = transition[model.size + len(rest) + 1 :]
        return {
            **model.constants,
            **({"units": modal.units} if modal and modal.units is not None else {}),
            "hidden": np.zeros(model.size),
            "goal": np.zeros(len(model.layout.states)),
            "gain": 1 / reach,
            "shift": -rest / reach,
            "modal": float(modal is not None),
            "transition": transition,
            "readout": model.readout,
            "modal_readout": modal.readout if modal else model.readout,
            **({"couplings": couplings} if len(couplings) and self._branches else {}),
            **({} if model.input_map is None else {"slopes": model.input_map}),
        }

    def update(self, p: Named, estimate: Estimate, goal: Array, origin: Array) -> None:
        self.lift(estimate.states, estimate.inputs, goal, p.hidden)
        if self._relative:
            np.subtract(goal, origin, out=p.goal)

    def _lift(self, states: Array, inputs: Array, goal: Array, hidden: Array) -> None:
        first = len(states) - self.model.history
        hidden[:] = self.model.lift(states[first:], inputs[first + 1 :], goal) @ self.basis

    def advance(self, state: Values, hidden: Values, u: Values, p: Named) -> tuple[Values, Values]:
        model = self.model
        size = len(hidden)
        if self._scales:
            u = [
                value * gain + shift for value, gain, shift in zip(u, p.gain, p.shift, strict=True)
            ]
        if model.input_map is not None:
            u = [bend(value, list(slopes)) for value, slopes in zip(u, p.slopes, strict=True)]

        def modal() -> Values:
            others = regressors(hidden, u, model.method == "bilinear")[size + len(u) + 1 :]
            if model.units is not None:
                others += clipped(hidden, u, p.units)
            z = advance_modal(hidden, u, p.transition, others, getattr(p, "couplings", None))
            return [*z, *product(p.modal_readout, [*z, 1.0])]

        def dense() -> Values:
            z = self._disturbed(model.advance(hidden, u, p.transition, p), state, p)
            if model.method == "paper":
                return [*z, *product(p.readout, [*z, 1.0])]
            learned = range(model.description.encoding.size)
            return [*z, *(z[i] * p.readout[i, i] + p.readout[-1, i] for i in learned)]

        both = branch(p.modal, modal, dense) if self._branches else dense()
        return model.description.encoding.decode(both[size:], state, p), both[:size]

    def _disturbed(self, z: Values, old: Values, p: Named) -> Values:
        """The advanced z, with what the world adds to it."""
        return z

    def terms(self) -> dict[str, Term]:
        aversion = self._risk_aversion
        return {"uncertainty": Uncertainty(self.model, aversion)} if aversion else {}

    def health(self, estimate: Estimate, goal: Array) -> ModelHealth:
        model = self.model
        if model.data_range is None or model.posterior is None or not estimate.steps:
            return ModelHealth()
        point = coordinates(
            model.description, list(estimate.state), list(estimate.inputs[-1]), goal
        )
        return ModelHealth(float(novelty(point, model.data_range, model.posterior)))

    def adapted_model(self) -> Model:
        return self.model


class Adaptive(Learned):
    """Learns from each step, and writes the corrections into its tables."""

    modes = False  # A corrected A has other modes.

    def __init__(self, model: Model, risk_aversion: float, memory: float) -> None:
        super().__init__(model, risk_aversion)
        self._memory = memory
        self._residual = Residual(model)
        integrated = model.layout.body.navigates and model.description.features == "dynamic"
        self._drift = Drift(model) if integrated else None
        self._old: Array = np.zeros(len(model.layout.states))
        self._steps = -1

    def tables(self) -> dict[str, ArrayLike]:
        push = np.zeros((self._residual.pushes, self.model.size))
        return super().tables() | {"push": push, "drift": np.zeros(2)}

    def update(self, p: Named, estimate: Estimate, goal: Array, origin: Array) -> None:
        super().update(p, estimate, goal, origin)
        model = self.model
        residual = self._residual
        z = p.hidden.copy()
        # Until the history has filled, it is padded with what never happened.
        if estimate.steps == self._steps + 1 and estimate.steps > model.history:
            with np.errstate(all="ignore"):
                residual.learn(self._old, estimate.inputs[-1], z, self._memory)
                if self._drift:
                    self._drift.learn(self._old, estimate.state, self._memory)
        elif estimate.steps != self._steps or estimate.steps == 1:
            residual.restart(z)
        self._steps = estimate.steps
        self._old = estimate.state.copy()

        residual.write(p.transition, p.push)
        if self._drift:
            p.drift[:] = self._drift.velocity * model.dt

    def advance(self, state: Values, hidden: Values, u: Values, p: Named) -> tuple[Values, Values]:
        state, z = super().advance(state, hidden, u, p)
        if self._drift:
            state[:2] = state[0] + p.drift[0], state[1] + p.drift[1]
        return state, z

    def _disturbed(self, z: Values, old: Values, p: Named) -> Values:
        for row, share in enumerate(self.model.layout.body.push_basis(old)):
            z = [value + share * p.push[row, index] for index, value in enumerate(z)]
        return z

    def inherit(self, old: Dynamics) -> None:
        if isinstance(old, Adaptive) and old.model is self.model:
            self._residual = old._residual
            self._drift = old._drift
            self._steps = old._steps
            self._old = old._old

    def health(self, estimate: Estimate, goal: Array) -> ModelHealth:
        parts = [part for part in (self._residual, self._drift) if part]
        return replace(
            super().health(estimate, goal),
            adapted=any(part.validator.helps for part in parts),
            error_ratio=self._residual.validator.ratio,
            glitches=max(part.gate.glitches for part in parts),
        )

    def adapted_model(self) -> Model:
        return self._residual.model()


class Known(Dynamics):
    """The hidden values are the commands still under way, newest first."""

    def __init__(self, plant: Plant) -> None:
        self.structure = self._plant = plant

    def tables(self) -> dict[str, ArrayLike]:
        return {"hidden": np.zeros(self._plant.memory * len(self._plant.inputs))}

    def update(self, p: Named, estimate: Estimate, goal: Array, origin: Array) -> None:
        p.hidden[:] = estimate.inputs[: -self._plant.memory - 1 : -1].ravel()

    def advance(self, state: Values, hidden: Values, u: Values, p: Named) -> tuple[Values, Values]:
        queue = [*u, *hidden]
        width = len(u)
        commands = [queue[first : first + width] for first in range(0, len(queue), width)]
        return self._plant.advance(state, commands), queue[:-width]


def make_dynamics(task: Task, model: Model | Plant) -> Dynamics:
    if isinstance(model, Plant):
        return Known(model)
    if task.adaptation.enabled:
        return Adaptive(model, task.uncertainty.risk_aversion, task.adaptation.memory)
    return Learned(model, task.uncertainty.risk_aversion)
