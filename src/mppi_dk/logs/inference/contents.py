"""What a log offers, before there is a task to read it by."""

from dataclasses import dataclass, field
from typing import Any

from mppi_dk.signals.names import read_title

_ACTUATORS = """cmd goal throttle steer torque tau effort force motor pwm servo thrust thruster
rudder brake duty voltage rc channels left right actuator joy axes"""
ACTUATORS = frozenset(_ACTUATORS.split())


@dataclass
class Contents:
    commands: dict[str, str | None] = field(default_factory=dict)
    """The inputs' names and sources, if there is no doubt of them."""
    candidates: list[str] = field(default_factory=list)
    """The columns or fields that may be commands, the likeliest first."""
    joints: dict[str, str | None] = field(default_factory=dict)
    """The names and sources of the positions, if they are not a body's pose."""
    others: list[str] = field(default_factory=list)
    """The columns that vary, if neither a pose nor a joint was found."""
    ros: dict[str, Any] = field(default_factory=dict)
    """The settings of the topics that it was recorded from."""
    types: dict[str, str] = field(default_factory=dict)
    """Of a bag's topics, by their names."""


def name_for(title: str) -> str:
    """One that a cost term can use.

    >>> name_for("Left PWM (us)"), name_for("/rc:data[0]"), name_for("throttle")
    ('left_pwm', 'rc_data_0', 'throttle')
    """
    name = title if title.isidentifier() else "_".join(read_title(title).words)
    return name if name.isidentifier() else f"u_{name}"


def drives(title: str) -> bool:
    """Whether a title has a word that commands have."""
    return bool({word.rstrip("0123456789") for word in read_title(title).meaning} & ACTUATORS)
