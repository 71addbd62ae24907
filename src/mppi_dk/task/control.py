"""Settings of the optimiser, and of the goal that it drives to."""

from typing import Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from mppi_dk.task.settings import Settings


class SmoothingSettings(Settings):
    """A Savitzky-Golay filter over the plan."""

    window: int = Field(9, ge=3)
    """Steps in each local fit; odd."""
    order: int = Field(3, ge=0)
    """The degree of the fit. Higher smooths less."""

    @model_validator(mode="after")
    def _can_be_fitted(self) -> "SmoothingSettings":
        if self.window % 2 == 0 or self.order >= self.window:
            raise ValueError("window must be odd, and larger than order")
        return self


class MppiSettings(Settings):
    """How plans are sampled and averaged."""

    samples: int = Field(512, ge=1, le=1_000_000)
    """Rollouts in each step (N). Time grows in proportion."""
    horizon: int = Field(40, ge=1, le=2000)
    """Steps in each rollout (T)."""
    noise_std: tuple[NonNegativeFloat, ...] | None = None
    """The noise's standard deviation for each input. Unset: 0.3 of the input's range."""
    noise_scales: tuple[PositiveFloat, ...] = Field((1.0, 0.4, 0.15, 0.05), min_length=1)
    """Factors on the noise that samples take in turn. Large ones explore, small ones refine."""
    knots: int | None = Field(8, ge=1)
    """Noise is drawn at this many times and interpolated. Unset: drawn at every step."""
    antithetic: bool = True
    """Use each draw twice, with opposite signs."""
    fresh_share: float = Field(0.06, ge=0, lt=1)
    """The share of samples drawn around the rest input. Above 0, the plan and a full stop are
    also tried as they are."""
    temperature: PositiveFloat = 0.5
    """Lambda, or its factor under an adaptive rule. Higher averages more samples."""
    temperature_rule: Literal["fixed", "std", "quantile"] = "quantile"
    """What `temperature` multiplies: 1, the costs' deviation, or the gap from the best cost to
    that of the best tenth. The adaptive rules do not depend on the costs' scale. Among obstacles,
    whose collisions would swamp the deviation, `std` acts as `quantile`."""
    smoothing: SmoothingSettings | None = None
    """Filter the plan after each update."""
    refine: bool = True
    """After each update, take a Gauss-Newton step, and keep it if it lowers the cost."""
    warm_start: bool = True
    """Start from the last plan, shifted by a step. Otherwise start from rest."""
    tail: Literal["repeat", "rest"] = "repeat"
    """What fills the last entry of the shifted plan."""
    backend: Literal["numba", "numpy", "torch"] = "numba"
    """The SIMD kernel, the float64 reference, or torch."""
    device: str = Field("cpu", pattern=r"^(cpu|cuda(:\d+)?)$")
    """Where the torch back end runs. Any device but `cpu` selects that back end."""
    threads: int = Field(1, ge=1, le=256)
    """Threads of the kernel. Results do not depend on it; it pays from about 1 ms a step."""


class ArrivalSettings(Settings):
    """When a robot that is within `goal.tolerance` has arrived. Distances are shares of that."""

    inner: float = Field(0.4, gt=0, le=1)
    """How near it must come at first. Lower parks more exactly, and takes longer."""
    outer: float = Field(0.9, gt=0, le=1)
    """How near it must come once `settling_time` has passed."""
    settling_time: PositiveFloat = 3.0
    """Seconds within tolerance over which the demand eases from `inner` to `outer`."""
    calm_time: NonNegativeFloat = 1.0
    """Seconds spent that near, less those spent farther, after which it counts as at rest."""
    sway: float = Field(2.0, ge=1)
    """How far a gait may rock the robot without that counting as leaving the goal."""
    sway_time: NonNegativeFloat = 1.0
    """Seconds that it may go on rocking after it is told to stop."""
    stopping_time: NonNegativeFloat = 2.0
    """A robot that leaves the goal within so many seconds of arriving was moved by its own stop.
    The next approach aims off to make up for that."""


class GoalSettings(Settings):
    """Where to go, and what counts as being there."""

    state: dict[str, float] = {}
    """The default goal, by state name. Others are zero."""
    tolerance: dict[str, PositiveFloat] = {}
    """The largest error of each named state at the goal. For a planar robot, `position` is
    the distance in the plane. `null` takes one away. With none, the controller never reports
    arrival."""
    rest: bool = False
    """At the goal, send the rest input. A robot that would then drift out of it, as a boat in a
    current, is held there all the same."""
    patience: PositiveFloat = 8.0
    """Seconds without progress before the controller reports a stall."""
    arrival: ArrivalSettings = ArrivalSettings()

    @field_validator("tolerance", mode="before")
    @classmethod
    def _without_nulls(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {name: size for name, size in given.items() if size is not None}

    @model_validator(mode="before")
    @classmethod
    def _migrate(cls, data: Any) -> Any:
        """Task files up to 0.2.0 may set a nudge through dead bands. The observer does its work."""
        if not isinstance(data, dict):
            return data
        return {key: value for key, value in data.items() if key not in ("nudge", "nudging")}
