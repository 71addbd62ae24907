"""Keeping a trajectory in time with the stamps of the states."""

from collections.abc import Callable

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.control.controller import Controller
from mppi_dk.geometry.transforms import IDENTITY, inverse, spatial
from mppi_dk.navigation.reference.trajectory import Trajectory
from mppi_dk.navigation.reference.waypoints import Waypoints
from mppi_dk.signals.pacing import timeout_of


class Playback:
    """One trajectory, from its arrival on. Once it has started, its time passes only while the
    robot is driven, so that after a stop the robot cuts no corner to catch up.

    Args:
        now: Gives the time on the sender's clock, which need not be that of the states' stamps.
        start: The time from which its waypoints count. Unset: its first step.
        previous: The one that it replaces, which is followed until `start`.

    Attributes:
        clock: The seconds from its first step to its last.
        end: Those from its first step to its last waypoint.
    """

    def __init__(
        self, now: Callable[[], float], start: float | None, previous: "Playback | None"
    ) -> None:
        self._now = now
        self._received = now()
        self._stamp = 0.0
        self._held = 0.0  # The time of its start, if the robot stands still until then.
        self._start = start
        self._previous: Playback | None = previous
        if previous and not previous.begun:
            self._previous = previous._previous
        self._reference: Trajectory | None = None
        self._place: Array = IDENTITY
        self._rows: Array = np.zeros(0)
        self.clock = 0.0
        self.end = 0.0

    @property
    def begun(self) -> bool:
        return self._reference is not None

    def begin(
        self, controller: Controller, waypoints: Waypoints, stamp: float, state: Array, place: Array
    ) -> None:
        """Hand it over, just before the step for a state, (n,), of this stamp.

        Args:
            waypoints: In the frame of the states.
            place: The pose, (4, 4), of the frame that they came in.
        """
        task = controller.task
        wait = self._wait(stamp, timeout_of(task))
        waypoints = Waypoints(waypoints.times + wait, waypoints.values)
        times, states = self._lead_in(controller, stamp, state, wait)
        later_times, later = waypoints.entered(task, times[-1], states[-1]).sampled(task)
        times = np.append(times[:-1], later_times)
        self._rows = np.vstack([states[:-1], later])
        controller.set_trajectory(times, self._rows)
        self._reference = controller.trajectory
        self._previous = None
        self._stamp = stamp
        self._place = place
        self.end = float(times[-1])

    def move(self, controller: Controller, place: Array) -> None:
        """Its frame has a new pose, (4, 4). The robot keeps its progress."""
        assert self._reference
        frame = controller.task.body.pose_of(spatial(place @ inverse(self._place)))
        if controller.trajectory is None:
            controller.set_goal(self._rows[-1], frame)
            return
        clock = self._reference.clock
        controller.set_trajectory(self._reference.times, self._rows, frame)
        controller.seek(clock)
        self._reference = controller.trajectory

    def keep_time(self, controller: Controller, stamp: float, obeyed: bool) -> None:
        """Call it after each step, with the state's stamp and whether the driver takes commands."""
        elapsed = stamp - self._stamp
        if obeyed and 0 <= elapsed <= timeout_of(controller.task):
            self.clock += elapsed
        else:
            self.clock = max(self.clock, min(self.clock + elapsed, self._held))
        self._stamp = stamp
        controller.seek(self.clock)

    def ahead(self, seconds: Array) -> Array:
        """The states, (k, n), that it asks for some seconds, (k,), after the last step."""
        assert self._reference
        every = np.arange(self._rows.shape[1])
        return self._reference.ahead(self.clock - self._reference.clock + seconds, every)

    def _wait(self, stamp: float, timeout: float) -> float:
        """The seconds from the state of this stamp to its start."""
        if self._start is None:
            return 0.0
        now = stamp if abs(stamp - self._now()) <= timeout else self._now()
        if now - self._received > timeout:  # It was held up, which is a pause.
            return max(self._start - now, min(self._start - self._received, 0.0))
        return self._start - now

    def _lead_in(
        self, controller: Controller, stamp: float, state: Array, wait: float
    ) -> tuple[Array, Array]:
        """The times, (k,), and states, (k, n), up to its start, which is `wait` seconds away."""
        task = controller.task
        old = self._previous
        if wait <= task.dt:
            return np.zeros(1), state[None]
        if not (old and old._reference and controller.trajectory):
            self._held = wait
            return np.array([0.0, wait]), np.tile(controller.standstill(state), (2, 1))
        since = min(max(stamp - old._stamp, 0.0), timeout_of(task))
        times = old._reference.times - old.clock - since
        times = np.r_[0.0, times[(times > 0) & (times < wait - task.dt / 4)], wait]
        return times, old.ahead(since + times)
