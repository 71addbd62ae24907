"""The type of a task's `footprint`, and the check that it is a simple polygon."""

import json
from itertools import combinations
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

MOST_CORNERS, LARGEST = 64, 100.0

Point = tuple[float, float]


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
    corners = [a for a, b in zip(given, [*given[1:], given[0]], strict=True) if a != b]
    if not 3 <= len(corners) <= MOST_CORNERS:
        raise ValueError(f"expected 3 to {MOST_CORNERS} different corners, got {len(corners)}")
    if max(abs(value) for corner in corners for value in corner) > LARGEST:
        raise ValueError(f"a corner is more than {LARGEST:g} m from the robot. Give metres")
    edges = list(zip(corners, [*corners[1:], corners[0]], strict=True))
    for (i, first), (j, second) in combinations(enumerate(edges), 2):
        if 1 < j - i < len(edges) - 1 and _meet(*first, *second):
            one, other = (f"from {list(a)} to {list(b)}" for a, b in (first, second))
            raise ValueError(
                f"not a simple polygon: the edge {one} meets the edge {other}. "
                "List the corners in order round the robot"
            )
    if abs(sum(_side(corners[0], a, b) for a, b in edges)) < 1e-6:
        raise ValueError("its corners lie on one line, or enclose no area")
    return tuple(corners)


def _side(a: Point, b: Point, c: Point) -> float:
    """Positive if c is to the left of the line from a to b."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _meet(a: Point, b: Point, c: Point, d: Point) -> bool:
    apart = any(
        max(a[i], b[i]) < min(c[i], d[i]) or max(c[i], d[i]) < min(a[i], b[i]) for i in (0, 1)
    )
    return not apart and max(_side(a, b, c) * _side(a, b, d), _side(c, d, a) * _side(c, d, b)) <= 0


Polygon = Annotated[tuple[Point, ...], BeforeValidator(_parsed), AfterValidator(_simple)]
