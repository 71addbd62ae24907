"""How hard the robot took bends in its logs. A path asks only a little more of it."""

from pydantic import NonNegativeFloat, PositiveFloat

from mppi_dk.task.settings import Settings

STEP = 1.05
"""A bend may ask this many times the sideways acceleration that the logs showed. Feedback adds
up to a fifth to that."""

USABLE = 0.55
"""The share of the tyres' limit that a bend may ask. The rest is left for feedback and braking."""

ICE = 1.0
"""The m/s^2 that any ground gives. So gentle logs do not hold back a slow robot."""


class Tyres(Settings):
    """Of a robot whose sideways force comes from the slip of its tyres, as a fast car's does."""

    limit: PositiveFloat | None = None
    """The sideways m/s^2 at which they give no more, if their slip showed that."""


class Cornering(Settings):
    """What training measured, apart from the model."""

    shown: NonNegativeFloat
    """The highest sideways m/s^2 that the robot kept up for a while."""
    tyres: Tyres | None = None

    @property
    def grip(self) -> float:
        """The sideways m/s^2 that a path may ask."""
        dared = STEP * self.shown
        if self.tyres and self.tyres.limit:
            dared = min(dared, USABLE * self.tyres.limit)
        return max(dared, ICE)
