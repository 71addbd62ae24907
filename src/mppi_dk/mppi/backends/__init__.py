"""The ways to run rollouts. Each is imported only when it is chosen."""

from mppi_dk.errors import needs_extra
from mppi_dk.mppi.backends.base import Backend
from mppi_dk.mppi.backends.numpy import Numpy
from mppi_dk.mppi.problem import Problem

__all__ = ["Backend", "make_backend"]


def make_backend(problem: Problem) -> Backend:
    settings = problem.task.mppi
    if settings.backend == "torch" or settings.device != "cpu":
        with needs_extra("train"):
            from mppi_dk.mppi.backends.gpu import Torch

        return Torch(problem)
    if settings.backend == "numpy":
        return Numpy(problem)
    from mppi_dk.mppi.backends.simd import Kernel

    return Kernel(problem)
