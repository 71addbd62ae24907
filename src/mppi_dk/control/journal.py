"""Turning a controller's steps into entries of a journal. Only what is news becomes one."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.control.controller import Controller
from mppi_dk.control.status import Status
from mppi_dk.navigation.reference.trajectory import Trajectory
from mppi_dk.signals.journal import Kind, Reference, StatusChange

CORRECTION_PERIOD = 0.2
"""The least seconds between entries for what only moves with its frame. A path may be long."""


def cause_of(controller: Controller) -> str:
    """Why its last step made no headway. Empty if it did, or has arrived."""
    causes = {
        Status.BLOCKED: "obstacles, or a speed limit of zero, leave no safe way on",
        Status.STALLED: f"it has come no closer for {controller.task.goal.patience:g} s",
        Status.FAULT: "no plan has a finite cost",
    }
    return causes.get(controller.status, "")


class JournalKeeper:
    """Times are the states' stamps, in seconds."""

    def __init__(self) -> None:
        self._status: StatusChange | None = None
        self._reference: Reference | None = None
        self._points: Array = np.zeros(0)
        self._trajectory: Trajectory | None = None
        self._source: object = None

    def status(self, time: float, status: str, cause: str = "") -> StatusChange | None:
        last = self._status
        if last and (last.status, last.cause) == (status, cause):
            return None
        self._status = StatusChange(time=time, status=status, cause=cause)
        return self._status

    def reference(
        self, time: float, controller: Controller, frame: str = "", source: object = None
    ) -> Reference | None:
        """What the step at `time` pursued.

        Args:
            frame: The name of the states' frame.
            source: What stands for the message that gave it, if one did. While that is the same
                object, a change is a correction.
        """
        trajectory = controller.trajectory
        kind, points = _course(controller)
        goal = controller.goal.tolist()
        last = self._reference
        corrected = False
        replaced = source is None and trajectory not in (None, self._trajectory)
        anew = replaced or self._starts_another_lap(controller)
        if last and source is self._source and not anew:
            # A trajectory that has run out leaves its last state as the goal.
            ran_out = last.kind == "trajectory" and kind == "goal"
            if goal == last.goal and (ran_out or np.array_equal(points, self._points)):
                return None
            corrected = source is not None
            if corrected and 0 <= time - last.time < CORRECTION_PERIOD:
                return None

        self._source = source
        self._trajectory = trajectory
        self._points = points
        self._reference = Reference(
            time=time,
            kind=kind,
            frame=frame,
            names=list(controller.task.state_names),
            goal=goal,
            points=points.tolist(),
            times=(trajectory.times - trajectory.clock).tolist() if trajectory else [],
            corrected=corrected,
        )
        return self._reference

    def _starts_another_lap(self, controller: Controller) -> bool:
        had_arrived = self._status is not None and self._status.status == Status.ARRIVED
        if not had_arrived or controller.status is Status.ARRIVED:
            return False
        return controller.navigation.remaining > controller.task.path.handover


def _course(controller: Controller) -> tuple[Kind, Array]:
    if trajectory := controller.trajectory:
        return "trajectory", trajectory.states
    if (path := controller.path) is not None:
        return "path", path
    return "goal", np.zeros(0)
