"""When to step, when to stop and when to keep silent. It is given the time."""

import math
from collections.abc import Callable
from typing import Protocol

from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, checked
from mppi_dk.control.pacing import Applied, Pacer, timeout_of
from mppi_dk.control.status import Status
from mppi_dk.errors import Error
from mppi_dk.task import Task

SLOWEST = 3.5
"""States that usually come more periods apart than this are refused."""
STOPS = 3
"""How often a stop is sent. Silence follows, so that the driver's own watchdog acts too: to a
robot that takes accelerations, the rest input only means "carry on"."""
FROZEN = 2.0
"""Real seconds without a state after which it stops even if its clock stands still."""


class Policy(Protocol):
    """A controller or an explorer."""

    status: Status

    def step(self, state: ArrayLike, applied: ArrayLike | None = None) -> Array: ...

    def reset(self, *, resume: bool = False) -> None: ...


class Watchdog:
    """Steps a policy once a period. Its methods give the command to send, or None for none.

    Attributes:
        policy: What drives. With none, it stops the robot once and is then silent.
        fault: Why it is stopping the robot, if it is.
        doubt: Why the policy must not drive, if there is a reason besides the states.
        driver_reports: Whether something publishes `cmd_applied`.
        ignored: Whether that driver is silent, as it is while disarmed.
        state: The last good state.
        tick: The seconds between calls of `on_tick`.
    """

    def __init__(self, task: Task, real_time: Callable[[], float]) -> None:
        self._task, self._real_time, self._timeout = task, real_time, timeout_of(task)
        self.pacer, self.applied = Pacer(task.dt, self._timeout), Applied(self._timeout)
        self.tick = self._timeout / 10
        self.policy: Policy | None = None
        self.state: Array | None = None
        self.fault, self.driver_reports, self.ignored = "", False, False
        self.doubt = ""
        self._heard = self._really_heard = -math.inf
        self._command = task.rest
        self._unbroken, self._stops_left = False, 0

    def on_state(self, now: float, stamp: float, values: ArrayLike) -> Array | None:
        """`now` is on our clock, and `stamp` on the robot's. They need not agree."""
        task, periods = self._task, self.pacer.periods(stamp)
        try:
            state = checked(values, "task_state", task.state_names)
        except Error as error:
            return self.stop(str(error))
        if periods == 0:
            return None
        before, self.state = self.state, state
        self._heard, self._really_heard = now, self._real_time()
        if self.pacer.lateness > SLOWEST:
            return self.stop(
                f"states come every {self.pacer.interval:.2g} s, but the control period is "
                f"{task.dt:g} s. Publish them faster, or train with a longer dt."
            )
        if periods is None and self._unbroken:
            return self.stop("the states' stamps jumped")
        self.fault = ""
        if self.policy is None:
            return self.release()
        if self.doubt:
            return self.stop(self.doubt)
        applied = self.applied.mean(now, (periods or 1) * task.dt)
        self.ignored = self.driver_reports and applied is None
        if self.ignored or not self._unbroken or before is None or periods is None:
            self.policy.reset(resume=True)
            applied = task.rest if applied is None else applied
        else:
            if applied is None and periods > 1:
                applied = self._command
            for missed in range(1, periods):  # The history needs a state for every period.
                self.policy.step(
                    before + missed / periods * task.difference(state, before), applied
                )
        self._command = self.policy.step(state, applied)
        if self.policy.status is Status.FAULT:
            return self.stop(
                "no plan has a finite cost. Check the goal, the weights and the model."
            )
        self._unbroken, self._stops_left = True, STOPS
        return self._command

    def on_tick(self, now: float) -> Array | None:
        """The watchdog. Called every `tick`, it stops the robot within the timeout."""
        if self.state is None:
            return None
        if now < self._heard - self._task.dt:
            return self.stop("the clock jumped back")
        frozen = self._real_time() - self._really_heard > max(self._timeout, FROZEN)
        if frozen or now - self._heard > self._timeout - self.tick:
            return self.stop(self.fault or f"no state for {self._timeout:g} s")
        return None

    def stop(self, fault: str) -> Array | None:
        """The rest command, unless it has been sent enough. A good state resumes control."""
        self.fault, self._unbroken = fault, False
        self._stops_left -= 1
        return self._task.rest if self._stops_left >= 0 else None

    def release(self) -> Array | None:
        """A last stop if it was driving, so that another node may take over."""
        driving, self._stops_left, self._unbroken = self._stops_left > 0, 0, False
        return self._task.rest if driving else None
