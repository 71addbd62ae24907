"""A controller's settings, as the parameters of its node."""

from collections.abc import Mapping
from typing import Any

from rclpy.parameter import Parameter

from mppi_dk.control.parameters import Knob, knobs_of, tuned
from mppi_dk.ros.node import Node
from mppi_dk.task import Task


class Tuning:
    """Parameters show what the controller runs with, which may depend on its model. Only those
    that a user sets go into the node's task, so that the next model may choose the others anew."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._showing = False
        self._knobs: dict[str, Knob] = {}

    def show(self, running: Task) -> bool:
        """Gives whether the node's task has changed, by values given at start for new names."""
        node = self._node
        knobs = knobs_of(running)
        given = {}
        self._showing = True
        for name, knob in knobs.items():
            if name not in self._knobs:
                value = node.declare(name, knob.value, knob.description, live=True)
                if value is not None and node.was_given(name):
                    given[name] = value
            elif knob.value not in (None, self._knobs[name].value):
                node.set_parameters([Parameter(name, value=knob.value)])
        self._knobs = self._knobs | knobs
        self._showing = False
        return self.take(given)

    def take(self, changes: Mapping[str, Any]) -> bool:
        """Put changed parameters into the node's task, and give whether any belonged there."""
        if self._showing or not changes.keys() & self._knobs.keys():
            return False
        self._node.task = tuned(self._node.task, self._knobs, changes)
        return True
