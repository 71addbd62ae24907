"""The task's settings that may change on a running controller, as dotted parameters."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mppi_dk.task import Task, with_overrides
from mppi_dk.task.settings import Settings

GROUPS = (
    "radius",
    "goal",
    "path",
    "safety",
    "costs",
    "mppi",
    "observer",
    "adaptation",
    "uncertainty",
)
FIXED = ("function",)
"""It names code to run, which must not be for the network to choose."""


class Knob(NamedTuple):
    keys: tuple[str, ...]
    value: Any
    description: str


def knobs_of(task: Task) -> dict[str, Knob]:
    """Each by its name, such as `costs.goal.weights.x`. A term that is null has none."""
    zeros = dict.fromkeys(task.state_names, 0.0)
    filled: dict[str, Any] = {"goal": {"state": zeros | task.goal.state}}
    if goal := task.costs.goal:
        weights = {"weights": zeros | goal.weights, "terminal": zeros | goal.terminal}
        filled["costs"] = {"goal": weights}
    found = _knobs(with_overrides(task, filled), (), "")
    return {".".join(knob.keys): knob for knob in found if knob.keys[0] in GROUPS}


def tuned(task: Task, knobs: Mapping[str, Knob], changes: Mapping[str, Any]) -> Task:
    """A checked copy of the task, with the changes that name knobs."""
    overrides: dict[str, Any] = {}
    for name in changes.keys() & knobs.keys():
        *groups, last = knobs[name].keys
        place = overrides
        for group in groups:
            place = place.setdefault(group, {})
        value = changes[name]
        place[last] = value.tolist() if hasattr(value, "tolist") else value
    return with_overrides(task, overrides)


def _knobs(value: Any, keys: tuple[str, ...], description: str) -> Iterator[Knob]:
    if isinstance(value, Settings):
        for name, field in type(value).model_fields.items():
            if name not in FIXED:
                yield from _knobs(getattr(value, name), (*keys, name), field.description or "")
    elif isinstance(value, dict):
        for name, entry in value.items():
            yield from _knobs(entry, (*keys, name), description)
    elif isinstance(value, tuple):
        if value and all(isinstance(entry, int | float) for entry in value):
            yield Knob(keys, [float(entry) for entry in value], description)
    elif value is not None or keys[-1] in ("noise_std", "knots", "lookahead"):
        yield Knob(keys, value, description)
