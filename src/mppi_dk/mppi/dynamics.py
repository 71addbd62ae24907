"""What carries a sample from one step to the next: a Koopman model, or a plant as the baseline."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.errors import ModelError
from mppi_dk.kernel.arithmetic import Named, Value, branch, product
from mppi_dk.koopman import Model
from mppi_dk.koopman.adaptation import Residual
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
Lift = Callable[[Array, Array, Array], Array]
"""Takes k pasts and the goal, as `Dynamics.hidden` does, and gives the lifted states."""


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
    disturbance: Mapping[str, float] = field(default_factory=dict)
    """What the observer adds to the model, by names such as `offset.thrust` and `ambient.x`."""
    held: bool = False
    """Whether the robot does not answer its commands, as against a wall."""

    @property
    def outside_training_data(self) -> bool:
        return self.novelty is not None and self.novelty > 1


class Dynamics(Formula, ABC):
    """A step depends on the state, the inputs and some hidden values, which stand for the past.

    Attributes:
        size: How many hidden values there are.
        memory: How many measurements they follow from.
        movable: Whether it works in a frame with another origin.
    """

    size: int
    memory: int
    movable: bool = True

    @abstractmethod
    def hidden(self, states: Array, inputs: Array, goal: Array) -> Array:
        """The hidden values, (k, size), of k pasts. Some models see them from the goal, (n,).

        Args:
            states: The measurements, oldest first, (k, memory, n).
            inputs: The inputs between them, (k, memory - 1, m).
        """

    def move_origin(self, p: Named, goal: Array, origin: Array) -> None:
        """Write what depends on the goal and the rollouts' origin, each (n,)."""

    def learn(self, p: Named, estimate: Estimate, calm: Callable[[], Array]) -> None:
        """Take a step's estimate. `calm` gives its last `memory` states in still air or water."""

    def novelty(self, state: Values, u: Values, p: Named) -> Value:
        """Where a state and an input lie: 0 amid the training data, and 1 at its edge."""
        return 0.0

    @abstractmethod
    def advance(self, state: Values, hidden: Values, u: Values, p: Named) -> tuple[Values, Values]:
        """The state and the hidden values a step later."""

    def terms(self) -> dict[str, Term]:
        """The cost terms that come with it."""
        return {}

    def inherit(self, old: "Dynamics") -> None:
        """Keep what the dynamics that it replaces have learned of the same model."""

    def health(self, estimate: Estimate, goal: Array) -> ModelHealth:
        return ModelHealth()

    def adapted_model(self) -> Model:
        """The model with what has been learned of the robot while running."""
        raise ModelError("the controller runs on a plant's true dynamics, so it has no model")


class Learned(Dynamics):
    """The hidden values are the lifted state, in modal coordinates where the model has them.

    Attributes:
        basis: They are `z @ basis`.
        lift: Gives them. A back end may put its own here.
    """

    modes = True
    """Whether it may use modal coordinates."""

    def __init__(self, model: Model, risk_aversion: float = 0.0) -> None:
        self.model = model
        self.size = model.size
        self.memory = model.history
        description = model.description
        self._risk_aversion = risk_aversion
        self._covered = model.data_range is not None and model.posterior is not None
        if risk_aversion and not self._covered:
            raise ModelError(
                "the model does not record what its training data covered. Train it again, or "
                "set `uncertainty.risk_aversion: 0`."
            )
        self._modal = modal = modal_form(model) if self.modes else None
        self.basis = modal.into if modal else np.eye(model.size)
        self.lift: Lift = self._lift
        self._relative = description.features == "task_state"
        self.movable = description.encoding.body.has_pose or self._relative
        rest, reach = model.input_scaling
        self._scales = bool(np.any(rest != 0) or np.any(reach != 1))
        self._branches = self.modes and not description.encoding.exact
        self.structure = model.method, description.structure, description.unseen, self._scales

    def tables(self) -> dict[str, ArrayLike]:
        model = self.model
        modal = self._modal
        rest, reach = model.input_scaling
        transition = modal.transition if modal else model.transition
        couplings = transition[model.size + len(rest) + 1 :]
        return {
            **model.constants,
            **({"units": modal.units} if modal and modal.units is not None else {}),
            "goal": np.zeros(len(model.layout.states)),
            "gain": 1 / reach,
            "shift": -rest / reach,
            "modal": float(modal is not None),
            "transition": transition,
            "readout": model.readout,
            "modal_readout": modal.readout if modal else model.readout,
            **({"couplings": couplings} if len(couplings) and self._branches else {}),
            **({} if model.input_map is None else {"slopes": model.input_map}),
            **({} if model.data_range is None else {"data_range": model.data_range}),
            **({} if model.posterior is None else {"posterior": model.posterior}),
        }

    def hidden(self, states: Array, inputs: Array, goal: Array) -> Array:
        return self.lift(states, inputs, goal)

    def _lift(self, states: Array, inputs: Array, goal: Array) -> Array:
        return self.model.lift(states, inputs, goal) @ self.basis

    def move_origin(self, p: Named, goal: Array, origin: Array) -> None:
        if self._relative:
            np.subtract(goal, origin, out=p.goal)

    def novelty(self, state: Values, u: Values, p: Named) -> Value:
        if not self._covered:
            return 0.0
        point = coordinates(self.model.description, state, u, p.goal)
        return novelty(point, p.data_range, p.posterior)

    def advance(self, state: Values, hidden: Values, u: Values, p: Named) -> tuple[Values, Values]:
        model = self.model
        size = len(hidden)
        u = model.layout.along_heading(u, state)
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
            z = model.advance(hidden, u, p.transition, p)
            if model.method == "paper":
                return [*z, *product(p.readout, [*z, 1.0])]
            learned = range(model.description.encoding.size)
            return [*z, *(z[i] * p.readout[i, i] + p.readout[-1, i] for i in learned)]

        both = branch(p.modal, modal, dense) if self._branches else dense()
        return model.description.encoding.decode(both[size:], state, p), both[:size]

    def terms(self) -> dict[str, Term]:
        aversion = self._risk_aversion
        return {"uncertainty": Uncertainty(aversion)} if aversion else {}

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
        self._seconds = memory
        self._residual = Residual(model)
        self._old: Array = np.zeros(len(model.layout.states))
        self._steps = -1

    def learn(self, p: Named, estimate: Estimate, calm: Callable[[], Array]) -> None:
        residual = self._residual
        inputs = estimate.inputs[None, len(estimate.inputs) - self.memory + 1 :]
        (z,) = self.lift(calm()[None], inputs, np.array(self.model.description.goal))
        # Until the history has filled, it is padded with what never happened.
        if estimate.steps == self._steps + 1 and estimate.steps > self.memory:
            with np.errstate(all="ignore"):
                residual.learn(self._old, estimate.inputs[-1], z, self._seconds)
        elif estimate.steps != self._steps or estimate.steps == 1:
            residual.restart(z)
        self._steps = estimate.steps
        self._old = estimate.state.copy()
        residual.write(p.transition)

    def inherit(self, old: Dynamics) -> None:
        if isinstance(old, Adaptive):
            self._residual = old._residual
            self._steps = old._steps
            self._old = old._old

    def health(self, estimate: Estimate, goal: Array) -> ModelHealth:
        return replace(
            super().health(estimate, goal),
            adapted=self._residual.validator.helps,
            error_ratio=self._residual.validator.ratio,
            glitches=self._residual.gate.glitches,
        )

    def adapted_model(self) -> Model:
        return self._residual.model()


class Known(Dynamics):
    """The hidden values are the commands still under way, newest first."""

    def __init__(self, plant: Plant) -> None:
        self.structure = self._plant = plant
        self.size = plant.memory * len(plant.inputs)
        self.memory = plant.memory + 1

    def hidden(self, states: Array, inputs: Array, goal: Array) -> Array:
        return inputs[:, ::-1].reshape(len(inputs), self.size)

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
