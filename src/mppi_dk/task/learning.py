"""Settings of the model, of its training, and of the simulator that can supply the data."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from mppi_dk.task.settings import Settings

Method = Literal["paper", "linear", "bilinear", "arx"]
Features = Literal["dynamic", "raw", "task_state"]

MAX_HISTORY = 64
"""The most steps that a model or a plant may remember."""
MAX_HORIZON = 500
"""The most steps that training may look ahead."""


class ModelSettings(Settings):
    """The form of the Koopman model."""

    method: Method = "bilinear"
    """The published recipe; a multi-step fit without or with products of input and state; or
    one-step least squares, with no network."""
    lift_dim: int = Field(10, ge=1, le=256)
    """The width of the network's output (r)."""
    hidden: int = Field(64, ge=1, le=2048)
    """The width of the network's two hidden layers."""
    history: int = Field(1, ge=1, le=MAX_HISTORY)
    """Measurements that the network sees. More absorb delay and noise."""
    features: Features = "dynamic"
    """What is learned. `dynamic`: every state but a planar pose, with angles as cosine and sine.
    `raw`: the states as they are. `task_state`: the paper's s, for a planar robot."""
    input_map: bool = False
    """Learn a piecewise-linear map on each input, for dead bands and uneven thrust."""
    input_lift: int = Field(0, ge=0, le=256)
    """Clipped units that see the state and the input together at every step. They hold acceleration
    limits and steering. For `linear` and `bilinear`."""
    unseen: tuple[str, ...] | None = None
    """Integrated states on which the motion does not depend, such as a cart's place on its rail.
    Unset: a rigid body's `roll` and `pitch`, which go together."""


class Choices(Settings):
    """What training on logs chooses by validation. What you set yourself is not chosen."""

    history: bool = True
    """Whether to choose `model.history`."""
    method: bool = True
    """Whether to choose among `linear`, `bilinear` and `arx`."""
    input_map: bool = True
    """Whether to choose `model.input_map`."""
    lift_dim: bool = True
    """Whether to choose `model.lift_dim`."""
    regularisation: bool = True
    """Whether to choose between a `training.regularisation` of 1 and none."""
    input_lift: bool = True
    """Whether to choose `model.input_lift`."""
    unseen: bool = True
    """Whether to choose `model.unseen`."""
    horizon: bool = True
    """Whether to raise `training.horizon` to `mppi.horizon`, or to lower it where a long one spoils
    the first steps."""


class TrainingSettings(Settings):
    """How the model is fitted."""

    iterations: int = Field(2000, ge=1)
    """Gradient steps."""
    batch: int | None = Field(None, ge=1)
    """Windows in each gradient step, or for `paper` transitions. Unset: 64; 256 for `paper`."""
    learning_rate: PositiveFloat | None = None
    """The optimiser's peak rate. Unset: 0.04, or less if regularised; 0.005 for `paper`."""
    horizon: int = Field(20, ge=1, le=MAX_HORIZON)
    """Steps that the multi-step loss looks ahead."""
    discount: float = Field(1.0, gt=0, le=1)
    """Each step of that loss counts this much less than the one before."""
    focus: NonNegativeFloat = 0.0
    """Errors count `1 + focus` times more at the goal than one deviation from it. Raise it for a
    robot that must be balanced or parked precisely; leave it at 0 for noisy logs."""
    regularisation: NonNegativeFloat = 0.0
    """Keeps the network from learning a short log's noise by heart. At 1, noise like the log's own
    is added to what it sees, and its weights decay in proportion."""
    held_out: float = Field(0.2, gt=0, lt=1)
    """The share of the data that is kept from the fit, to stop early and to score."""
    choose: Choices = Choices()
    """What is chosen by validation when training on logs."""


class CollectionSettings(Settings):
    """The random runs that training takes from the simulator when it is given no log."""

    episodes: int = Field(400, ge=2)
    """How many runs."""
    steps: int = Field(100, ge=1)
    """The length of each."""
    spread: dict[str, NonNegativeFloat] = {}
    """Runs start up to this far from the goal, uniformly, in each named state."""
    hold: int = Field(12, ge=1)
    """An input is held for this many steps at most. 1 draws anew at every step."""
    scales: tuple[PositiveFloat, ...] = Field((1.0, 1.0, 1.0, 0.4, 0.1), min_length=1)
    """Factors on the spread and the inputs that runs take in turn. Small ones teach precision."""
    duration: PositiveFloat = 300.0
    """In place of such runs, a Gazebo robot that takes a Twist is driven for this many seconds."""


class SimulatorSettings(Settings):
    """What stands in for the robot."""

    world: str = ""
    """A shipped Gazebo world's name, or the path of an SDF file. It is run in place of `plant`."""
    plant: str = ""
    """`diff_drive`, `omni`, `car`, `boat`, `legged`, `centroidal`, `quadrotor`, `arm` or
    `pendulum`."""
    parameters: dict[str, float | tuple[float, ...]] = {}
    """Constants of that plant that differ from its own."""
    start: dict[str, float] = {}
    """The first state of a run, by name. Others are zero."""
    duration: PositiveFloat = 12.0
    """Seconds that a run has to reach the goal."""
    figure_of_eight: PositiveFloat | None = None
    """Seconds for a lap of 3.2 by 1.6 m, which the demo of a planar robot tracks after its goal,
    if it has no obstacles. Unset: none."""
    collection: CollectionSettings = CollectionSettings()
    """The training data."""
