"""Telling that a task's signals are not in the units that a model learned."""

import re
import unicodedata
from collections.abc import Iterator

from mppi_dk.signals.names import UNITS, words_of
from mppi_dk.task import Layout

WIDEST = 20.0
"""Limits this many times as wide as in training are in another unit. A radian is 57 degrees."""


def conflicts(trained: Layout, task: Layout) -> Iterator[str]:
    """A clause for each state or input that the two layouts, of equal names, measure otherwise."""
    signals = zip(trained.states + trained.inputs, task.states + task.inputs, strict=True)
    for old, new in signals:
        if not _same(old.unit, new.unit):
            yield f"{old.name} is in {new.unit or 'SI units'}, but was in {old.unit or 'SI units'}"
    for before, item in zip(trained.inputs, task.inputs, strict=True):
        if item.frame != before.frame:
            yield f"{item.name} is in the {item.frame}'s frame, but was in the {before.frame}'s"
        (least, most) = before.limits
        (low, high) = item.limits
        apart = low < high and (low > most or high < least)
        if least < most and (apart or high - low > WIDEST * (most - least)):
            yield f"{item.name} runs from {low:g} to {high:g}, but ran from {least:g} to {most:g}"


def _same(first: str, second: str) -> bool:
    """A unit that is not stated is the SI one.

    >>> _same("N m", "Nm"), _same("m/s²", "m/s^2"), _same("", "m/s"), _same("", "mm/s")
    (True, True, True, False)
    """
    if first and second:
        return _spelling(first) == _spelling(second)
    return UNITS.get("_".join(words_of(first or second)), 1.0) == 1.0


def _spelling(unit: str) -> str:
    return re.sub(r"[\s^*.·]", "", unicodedata.normalize("NFKC", unit))
