"""The goal as the page has it: a number for each state, and perhaps a place for an arm's tip."""

from typing import Any

import numpy as np
import viser

from mppi_dk.arrays import Array
from mppi_dk.control import Controller
from mppi_dk.report.figures import label


class Goal:
    """Handles change it on the server's thread, and `give` passes that on in the loop's.

    Attributes:
        tip: Where the tip was last dragged to, (3,), unless a number was changed since.
    """

    def __init__(self, gui: viser.GuiApi, controller: Controller) -> None:
        self._controller = controller
        states = zip(controller.task.states, controller.goal.tolist(), strict=True)
        with gui.add_folder("goal.state", expand_by_default=False):
            self._numbers: list[Any] = [
                gui.add_number(label(state.name, state.unit), value, step=0.01)
                for state, value in states
            ]
        self._given = self._read()
        self.tip: Array | None = None
        self._given_tip: Array | None = None

    @property
    def state(self) -> Array:
        """What the controller pursues, (n,)."""
        return self._controller.goal

    def set(self, index: int, value: float) -> None:
        self._numbers[index].value = round(float(value), 2)

    def set_tip(self, place: Array) -> None:
        self.tip = place

    def give(self) -> None:
        """The numbers follow the posture that the controller chooses for a tip."""
        controller = self._controller
        tip = self.tip
        if (numbers := self._read()) != self._given:
            self._given = numbers
            self.tip = None
            controller.set_goal(numbers)
        elif tip is not None:
            if tip is not self._given_tip:
                self._given_tip = tip
                controller.set_tip_goal(tip)
            for number, value in zip(self._numbers, np.round(self.state, 3).tolist(), strict=True):
                number.value = value
            self._given = self._read()

    def _read(self) -> list[float]:
        return [number.value for number in self._numbers]
