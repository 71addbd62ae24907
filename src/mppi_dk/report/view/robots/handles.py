"""The handles of a goal in space."""

from collections.abc import Callable

import numpy as np

from mppi_dk.report.view.scene import GREEN, Scene

MAST = 7.0
"""How far above the goal its handle for the height is, in markers."""


def add_mast(scene: Scene, parent: str, lift: Callable[[float], None]) -> None:
    """A ball above a goal's frame. Dragging it gives `lift` the goal's new height."""
    height = MAST * scene.size
    scene.stroke(f"{parent}/mast", np.array([[[0, 0, 0], [0, 0, height]]]), GREEN, 3)
    top = scene.ball(f"{parent}/top", GREEN, 0.7, (0, 0, MAST))
    scene.liftable(top, lambda place: lift(place[2] - height))
