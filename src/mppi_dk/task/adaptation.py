"""Settings for where the trained model is wrong: a robot that changed, or data that is missing."""

from pydantic import Field, NonNegativeFloat

from mppi_dk.task.settings import Settings


class ObserverSettings(Settings):
    """Estimating what the world adds to the model: a load, a sag, a slope, wind or a current."""

    enabled: bool = True
    """Estimate it at each control step and plan with it, and take it out of the training logs."""


class AdaptationSettings(Settings):
    """Correcting the model while the robot runs."""

    enabled: bool = False
    """Learn from each control step, and plan with the corrected model while it predicts better."""
    memory: float = Field(10.0, ge=1, le=3600)
    """Seconds after which a measurement counts 1/e as much. Lower follows a change sooner; higher
    averages more noise."""


class UncertaintySettings(Settings):
    """Keeping plans to what the model was trained on."""

    risk_aversion: NonNegativeFloat = 0.0
    """How strongly plans avoid states and inputs that the training data did not cover. 0 is off;
    start with 1."""
