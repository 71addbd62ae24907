"""The type of a task's `footprint`, and the check that it is a simple polygon."""

import json
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from mppi_dk.geometry.polygons import Point, area, crossing, edges_of

MOST_CORNERS = 64
LARGEST = 100.0
"""Metres from the robot to a corner, along each axis."""


def _parsed(given: Any) -> Any:
    """Nav2's parameter files hold the list as text."""
    if isinstance(given, str):
        try:
            return json.loads(given)
        except ValueError:
            raise ValueError(f"expected [[x, y], ...], not {given!r}") from None
    return given.tolist() if hasattr(given, "tolist") else given or ()


def _simple(given: tuple[Point, ...]) -> tuple[Point, ...]:
    """The corners, less those that repeat the one before, as the last of a closed ring does."""
    if not given:
        return ()
    corners = [a for a, b in edges_of(given) if a != b]
    if not 3 <= len(corners) <= MOST_CORNERS:
        raise ValueError(f"expected 3 to {MOST_CORNERS} different corners, got {len(corners)}")
    if max(abs(value) for corner in corners for value in corner) > LARGEST:
        raise ValueError(f"a corner is more than {LARGEST:g} m from the robot. Give metres")
    if edges := crossing(corners):
        one, other = (f"from {list(a)} to {list(b)}" for a, b in edges)
        raise ValueError(
            f"not a simple polygon: the edge {one} meets the edge {other}. "
            "List the corners in order round the robot"
        )
    if area(corners) < 5e-7:
        raise ValueError("its corners lie on one line, or enclose no area")
    return tuple(corners)


Polygon = Annotated[tuple[Point, ...], BeforeValidator(_parsed), AfterValidator(_simple)]
