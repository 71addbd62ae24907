"""Settings of the cost terms. A term that is set to null is left out."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator

from mppi_dk.task.layout import Limits
from mppi_dk.task.settings import Settings

Weights = dict[str, NonNegativeFloat]


class GoalCostSettings(Settings):
    """Squared errors from the goal."""

    weights: Weights = {}
    """The weight of each named state, at every step."""
    terminal: Weights = {}
    """Further weight at the last step (phi)."""
    unwrapped: tuple[str, ...] = ()
    """Angles that cannot pass pi, and so never take the short way round through it."""
    sideways: NonNegativeFloat = 0.0
    """For a planar robot that turns only as it rolls: the weight of the metres (not squared) by
    which a plan ends beside the arc that leads into the goal. It makes shunting worth while."""
    pivot: float = 0.0
    """A planar robot's x and y are compared with the goal's this many metres ahead of its origin.
    At the axle about which it turns, turning towards the goal's heading costs no distance."""
    lookahead: PositiveFloat | None = None
    """A planar robot or a rigid body pursues a goal that is farther than this many metres at this
    distance, so that it does not drown the other terms."""


class PathCostSettings(Settings):
    """Squared errors from a path."""

    distance: NonNegativeFloat = 300.0
    """The weight of the metres from the path. Higher tracks closer, and slows more in bends."""
    heading: NonNegativeFloat = 6.0
    """The weight of the radians from the path's direction. With 0, the robot may face any way."""
    progress: NonNegativeFloat = 10.0
    """The weight of the seconds behind or ahead of where `path.speed` would take the robot."""
    speeding: NonNegativeFloat = 200.0
    """The weight of the metres a second beyond the pace, plus 5% of `path.speed`."""
    smoothness: NonNegativeFloat = 30.0
    """The factor on `costs.input_rate` meanwhile, since these weights are far above a goal's."""


class TrajectoryCostSettings(Settings):
    """Squared errors from a timed trajectory."""

    weights: Weights = {}
    """The weight of each named state. Unset: with `automatic`, those of the goal's positions.
    Otherwise 100 for a planar robot's x and y and 3 for its yaw, and for others the goal's."""


class ObstacleCostSettings(Settings):
    """Nearness to obstacles."""

    comfort: NonNegativeFloat = Field(0.25, le=10)
    """Metres beyond the safety margin at which the cost starts. Unset, an arm's is 4% of its
    reach."""
    weight: NonNegativeFloat = 60.0
    """The cost of a step at the safety margin. Higher keeps farther away. In space, a metre too
    near costs this many times as much as one from the goal."""
    collision: PositiveFloat = 1e7
    """The cost of a step in which a planar robot touches an obstacle. It must outweigh every
    other term."""


class ForwardSettings(Settings):
    """Squared speeds in directions that a planar robot does not face."""

    reverse: NonNegativeFloat = 100.0
    """The weight of the speed backwards."""
    sideways: NonNegativeFloat = 0.0
    """The weight of the speed sideways."""


class CustomCostSettings(Settings):
    """A term of your own."""

    function: str
    """`FILE.py:NAME`, from the task file's folder, or `MODULE:NAME`. It is run as Python code."""
    weight: float = 1.0
    """The factor on what it returns."""
    parameters: dict[str, float] = {}
    """Numbers that it reads as `p.NAME`. Changing their values never recompiles."""

    @field_validator("function")
    @classmethod
    def _has_two_parts(cls, function: str) -> str:
        source, _, name = function.rpartition(":")
        if not source or not name.isidentifier():
            raise ValueError(f"expected FILE.py:NAME or MODULE:NAME, not {function!r}")
        return function


class InputCostSettings(Settings):
    """A squared cost on each input."""

    weights: Weights = {}
    """The weight of each named input."""


class BoundsSettings(Settings):
    """Limits on states, such as speed limits."""

    limits: dict[str, Limits] = {}
    """The lowest and highest value of each named state."""
    weight: NonNegativeFloat | None = None
    """The weight of the squared excess, to make a limit soft. Unset: so high that it holds."""


class PerturbationSettings(Settings):
    """The paper's cost on the plan u and its noise d."""

    form: Literal["importance", "quadratic"] = "importance"
    """`gamma u' inv(Sigma) d`, or `u'Ru / 2 + gamma d'Rd + u'Rd`."""
    nu: float = Field(1.0, ge=1)
    """Sets `gamma = (nu - 1) / (2 nu)`."""
    weights: Weights = {}
    """The diagonal of R, by input name."""


class CostSettings(Settings):
    """The terms whose sum the controller minimises."""

    goal: GoalCostSettings | None = None
    """Reach the goal."""
    path: PathCostSettings | None = PathCostSettings()
    """Follow a path, while a planar robot has one."""
    trajectory: TrajectoryCostSettings | None = TrajectoryCostSettings()
    """Follow a timed trajectory, while there is one."""
    obstacles: ObstacleCostSettings | None = ObstacleCostSettings()
    """Keep clear of obstacles, while there are any."""
    forward: ForwardSettings | None = None
    """Prefer moving forward."""
    bounds: BoundsSettings | None = None
    """Keep states within limits."""
    effort: InputCostSettings | None = None
    """Keep inputs near the one that holds the robot at its goal."""
    input_rate: InputCostSettings | None = None
    """Keep inputs near those of the step before."""
    perturbation: PerturbationSettings | None = None
    """The paper's control cost."""
    custom: dict[str, CustomCostSettings | None] = {}
    """Your own terms, by the names that diagnostics give them."""
