"""Model predictive path integral control: sample, roll out, weigh, update."""

from mppi_dk.aliases import moved_from

__getattr__ = moved_from(__name__)
__all__ = ["Controller", "Status"]
