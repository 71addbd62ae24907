"""Which joint of a JointState holds each state. Joints are matched by name, never by place."""

import math
from collections.abc import Mapping
from typing import Any

from mppi_dk.signals.velocity import derivable, rate_pairs
from mppi_dk.task import Layout


class Joints:
    """Gathers a state from messages that may each hold only some of its joints, and others.

    A state is JOINT or JOINT_position, JOINT_velocity or JOINT_rate, or JOINT_effort. The rate of a
    position is its joint's velocity, whatever it is called.

    Args:
        renamed: The driver's name for some of the states.
    """

    def __init__(self, layout: Layout, renamed: Mapping[str, str]) -> None:
        self._states = layout.state_names
        self._needed = [name for name in self._states if name not in derivable(layout)]
        self._keys = {name: [renamed.get(name, name)] for name in self._states}
        for position, rate in rate_pairs(layout):
            joint = self._keys[self._states[position]][0].removesuffix("_position")
            self._keys[self._states[rate]].append(f"{joint}_velocity")
        self._gathered: dict[str, float] = {}
        self._found: set[str] = set()
        self._heard: dict[str, None] = {}

    def read(self, message: Any) -> list[float]:
        """The state as far as this one message gives it. The rest is NaN."""
        return self._in_order(self._given(message))

    def add(self, message: Any) -> list[float] | None:
        """The state, once each of its joints has come anew. A rate that none gave is NaN."""
        self._heard |= dict.fromkeys(message.name)
        self._gathered |= self._given(message)
        self._found |= self._gathered.keys()
        if not all(name in self._gathered for name in self._needed):
            return None
        gathered = self._gathered
        self._gathered = {}
        return self._in_order(gathered)

    @property
    def mismatch(self) -> str:
        """Which joints have never come, and what to do about it. Empty if all have."""
        if not (missing := [name for name in self._needed if name not in self._found]):
            return ""
        wanted = ", ".join(self._keys[name][0] for name in missing)
        example = ", ".join(f"{name}: NAME" for name in missing)
        return (
            f"no joint named {wanted}. Its joints are {', '.join(self._heard) or 'not named'}. "
            f"Say which is which in the task, as in `ros: {{joints: {{{example}}}}}`."
        )

    def _given(self, message: Any) -> dict[str, float]:
        values = _values(message)
        return {
            state: values[key]
            for state, keys in self._keys.items()
            for key in reversed(keys)  # The first key that the message has wins.
            if key in values
        }

    def _in_order(self, named: Mapping[str, float]) -> list[float]:
        return [float(named.get(name, math.nan)) for name in self._states]


def _values(message: Any) -> dict[str, float]:
    fields = {
        "": message.position,
        "_position": message.position,
        "_velocity": message.velocity,
        "_rate": message.velocity,
        "_effort": message.effort,
    }
    return {
        joint + ending: value
        for ending, values in reversed(fields.items())
        for joint, value in zip(message.name, values, strict=False)
    }
