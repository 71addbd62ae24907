"""A control for each of the task's settings, made from the setting's type."""

import math
from functools import cache
from itertools import groupby
from typing import Any

import viser

from mppi_dk.control.parameters import Knob, knobs_of, tuned
from mppi_dk.task import Task
from mppi_dk.task.settings import Settings

ROOM = 4
"""A slider reaches this many times its value, and grows when it is moved to its end."""


class Sliders:
    def __init__(self, gui: viser.GuiApi, task: Task) -> None:
        self._gui = gui
        self._knobs = knobs_of(task)
        self._controls: dict[str, list[Any]] = {}
        self._limits: dict[str, float] = {}
        offered = [knob for knob in self._knobs.values() if knob.keys[:2] != ("goal", "state")]
        for folder, knobs in groupby(sorted(offered, key=_folder), _folder):
            with gui.add_folder(folder, expand_by_default=False):
                for knob in knobs:
                    self._add(task, knob, ".".join(knob.keys).removeprefix(f"{folder}."))
        self._accepted = self._read()

    def changed(self, task: Task) -> Task | None:
        """The task with what was moved since the last call. A refused change moves back."""
        before = self._accepted
        values = self._read()
        changes = {name: value for name, value in values.items() if value != before[name]}
        if not changes:
            return None
        given = {name: each if self._listed(name) else each[0] for name, each in changes.items()}
        try:
            task = tuned(task, self._knobs, given)
        except Exception:
            for name in changes:
                for control, value in zip(self._controls[name], before[name], strict=True):
                    control.value = value
            raise
        self._accepted = values
        for name in changes.keys() & self._limits.keys():
            for slider in self._controls[name]:
                if slider.value >= slider.max:
                    slider.max = min(ROOM * slider.max, self._limits[name])
        return task

    def _listed(self, name: str) -> bool:
        return name == "mppi.noise_std" or isinstance(self._knobs[name].value, list)

    def _read(self) -> dict[str, list[Any]]:
        return {name: [each.value for each in row] for name, row in self._controls.items()}

    def _add(self, task: Task, knob: Knob, label: str) -> None:
        name = ".".join(knob.keys)
        value = knob.value
        schema = _schema(task, knob.keys)
        gui = self._gui
        hint = " ".join(knob.description.split())
        if isinstance(value, bool):
            self._controls[name] = [gui.add_checkbox(label, value, hint=hint)]
        elif "enum" in schema:
            choices = schema["enum"]
            self._controls[name] = [
                gui.add_dropdown(label, choices, initial_value=value, hint=hint)
            ]
        elif name == "mppi.noise_std" or isinstance(value, int | float | list):
            entries = {label: value}
            if name == "mppi.noise_std":
                pairs = zip(task.input_names, task.noise_std.tolist(), strict=True)
                entries = {f"{label} {of}": each for of, each in pairs}
            elif isinstance(value, list):
                entries = {f"{label} {index + 1}": each for index, each in enumerate(value)}
            self._limits[name] = schema.get("maximum", schema.get("exclusiveMaximum", math.inf))
            self._controls[name] = [
                gui.add_slider(text, *_range(each, schema, self._limits[name]), each, hint=hint)
                for text, each in entries.items()
            ]


def _folder(knob: Knob) -> str:
    if knob.keys[0] == "costs":
        return ".".join(knob.keys[:2])
    return knob.keys[0] if len(knob.keys) > 1 else "safety"


def _range(value: float, schema: dict[str, Any], limit: float) -> tuple[float, float, float]:
    """The lowest and the highest value, and the step."""
    reach = ROOM * abs(value) or 1.0
    step = 1 if schema.get("type") == "integer" else 10.0 ** math.floor(math.log10(reach / 40))
    low = schema.get("minimum", schema.get("exclusiveMinimum", -reach - step) + step)
    return min(low, value), min(reach, limit), step


def _schema(task: Task, keys: tuple[str, ...]) -> dict[str, Any]:
    """The type and the bounds of a setting, or of its entries, in JSON Schema's words."""
    value: Any = task
    for key in keys:
        if isinstance(value, Settings):
            schema = _properties(type(value))[key]
            value = getattr(value, key)
        else:
            value = value.get(key)
    while inner := schema.get("anyOf", [schema.get("items") or schema.get("additionalProperties")])[
        0
    ]:
        schema = inner
    return dict(schema)


@cache
def _properties(group: type[Settings]) -> dict[str, Any]:
    return dict(group.model_json_schema()["properties"])
