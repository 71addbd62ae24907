"""Fitting and scoring. Only fitting imports torch."""

from mppi_dk.training.data.collection import collect
from mppi_dk.training.score.evaluation import Evaluation, evaluate
from mppi_dk.training.score.scoring import compare, open_loop_errors
from mppi_dk.training.selection import Learned, learn
from mppi_dk.training.train import train

__all__ = [
    "Evaluation",
    "Learned",
    "collect",
    "compare",
    "evaluate",
    "learn",
    "open_loop_errors",
    "train",
]
