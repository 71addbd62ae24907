"""All that a model knows besides its weights."""

from functools import cached_property

from pydantic import Field

from mppi_dk.koopman.braking import Braking
from mppi_dk.koopman.cornering import Cornering
from mppi_dk.koopman.encoding import Dynamic, Encoding, Raw, RigidBody, Sliding, TaskState
from mppi_dk.task import Layout
from mppi_dk.task.bodies import Integration
from mppi_dk.task.learning import MAX_HISTORY, Features, Method
from mppi_dk.task.settings import Settings

FAR = 1e9


class Travel(Settings):
    """How far a joint can move. On a side without a stop, that is `FAR`."""

    position: str
    rate: str
    limits: tuple[float, float]


class Description(Settings):
    """It is stored as JSON in the model's file."""

    task: str
    layout: Layout
    method: Method
    features: Features
    history: int = Field(ge=1, le=MAX_HISTORY)
    goal: tuple[float, ...]
    """The goal state of the training data; the `task_state` features are relative to it."""
    integration: Integration = Integration()
    rates: dict[str, str] = {}
    """Each position that is integrated, a body's pose apart, and the state that is its rate."""
    unseen: tuple[str, ...] = ()
    """The integrated states on which the learned motion does not depend."""
    exogenous: tuple[str, ...] = ()
    """The states that no input moves. A forecast holds them as they were measured."""
    end_stops: tuple[Travel, ...] = ()
    """Of each position that hit a stop. The model holds only short of them."""
    rescaled: tuple[str, ...] = ()
    """What had a scale or an offset in `logs.signals`, which other logs may need too."""
    errors: dict[str, tuple[float, ...]] = {}
    """Held-out RMS error after 1, 2, ... steps, by state name. A body has `position` too, and one
    in space `attitude`."""
    pose_gains: dict[str, float] = {}
    """For each noisy coordinate of the pose, the share of a measurement's surprise that is real."""
    braking: Braking | None = None
    """How the robot stopped in the training data. Files of format version 1 do not say."""
    cornering: Cornering | None = None
    """How hard a planar robot took bends there. Files before format version 3 do not say."""

    @property
    def pairs(self) -> tuple[tuple[int, int], ...]:
        """The `rates`, as indices of states."""
        index = self.layout.state_names.index
        return tuple((index(position), index(rate)) for position, rate in self.rates.items())

    @cached_property
    def encoding(self) -> Encoding:
        if self.features != "dynamic":
            return Raw(self.layout) if self.features == "raw" else TaskState()
        with_gravity = self.layout.body.flies and self.method != "paper"
        kind = RigidBody if with_gravity else Sliding if self.integration.coriolis else Dynamic
        return kind(self.layout, self.pairs, [*map(self.layout.state_names.index, self.exogenous)])

    @property
    def seen(self) -> list[bool]:
        """For each feature, whether the learned motion may depend on it."""
        names = self.layout.state_names
        return [names[feature.column] not in self.unseen for feature in self.encoding.features]

    @property
    def structure(self) -> tuple[object, ...]:
        """What the formulas of its encoding depend on, besides the names of states and dt."""
        layout = self.layout
        return type(self.encoding), layout.angles, layout.world_inputs, self.pairs, self.exogenous
