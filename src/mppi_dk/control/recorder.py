"""Recording a closed loop without ROS, in a bag like the one that the nodes leave."""

import os
from pathlib import Path

from numpy.typing import ArrayLike

from mppi_dk.arrays import checked
from mppi_dk.control.controller import Controller
from mppi_dk.control.journal import JournalKeeper, cause_of
from mppi_dk.control.sightings import SightingKeeper
from mppi_dk.logs.write.run import RunBag

START = 1.0
"""The first stamp, in seconds. One of zero would mean that there is none."""


class RunRecorder:
    """Writes a bag for `mppi-dk review`. Use it in a `with` block, and call `add` once a step.

    Args:
        path: The bag's folder, which must not exist.
    """

    def __init__(self, controller: Controller, path: str | os.PathLike[str]) -> None:
        self._controller = controller
        self._bag = RunBag(Path(path).expanduser(), controller.task)
        self._journal = JournalKeeper()
        self._sightings = SightingKeeper()
        self._steps = 0

    def __enter__(self) -> "RunRecorder":
        return self

    def __exit__(self, *exception: object) -> None:
        self._bag.close()

    def add(self, state: ArrayLike, command: ArrayLike | None = None) -> None:
        """The state, (n,), of the step just made, and its command, (m,). The last needs none."""
        controller = self._controller
        task = controller.task
        time = round(START + self._steps * task.dt, 9)
        self._bag.add_state(time, checked(state, "state", task.state_names))
        self._steps += 1
        if command is None:
            return
        self._bag.add_command(time, checked(command, "command", task.input_names))
        if reference := self._journal.reference(time, controller):
            self._bag.add_entry(reference)
        if change := self._journal.status(time, str(controller.status), cause_of(controller)):
            self._bag.add_entry(change)
        if sighting := self._sightings.sighting(time, controller):
            self._bag.add_entry(sighting)
