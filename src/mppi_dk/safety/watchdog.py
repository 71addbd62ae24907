"""When to step, when to stop and when to keep silent. It is given the time."""

import math
from collections.abc import Callable
from typing import Protocol

from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, checked
from mppi_dk.errors import Error
from mppi_dk.signals.pacing import Applied, Pacer, StateAge, timeout_of
from mppi_dk.task import Task

SLOWEST = 3.5
"""States that usually come more periods apart than this are refused."""
STOPS = 3
"""How often the last command of a stop is sent. Silence follows, so that the driver's own failsafe
acts too."""
FROZEN = 2.0
"""Real seconds without a state after which it stops even if its clock stands still."""


class Policy(Protocol):
    """A controller or an explorer."""

    @property
    def stops_by_itself(self) -> bool: ...

    @property
    def failed(self) -> bool: ...

    @property
    def stopping(self) -> bool: ...

    def step(self, state: ArrayLike, applied: ArrayLike | None = None) -> Array: ...

    def skip(self, state: ArrayLike, applied: ArrayLike | None = None) -> None: ...

    def stop(
        self, state: ArrayLike | None = None, applied: ArrayLike | None = None, *, age: float = 0.0
    ) -> Array: ...

    def reset(self, *, resume: bool = False) -> None: ...


class Watchdog:
    """Steps a policy once a period. Its methods give the command to send, or None for none.

    It is silent until a policy has driven. From then on that one holds the robot whenever it may
    not drive it, until the robot is released.

    Args:
        simulated: Whether the time is a simulator's, which also stamps the states.

    Attributes:
        policy: What drives. None while there is nowhere to go.
        fault: Why it is stopping the robot, if it is.
        doubt: Why the policy must not drive, if there is a reason besides the states.
        driver_reports: Whether something publishes `cmd_applied`.
        ignored: Whether that driver is silent, as it is while disarmed.
        state: The last good state.
        tick: The seconds between calls of `on_tick`.
    """

    def __init__(self, task: Task, real_time: Callable[[], float], simulated: bool = False) -> None:
        self._task = task
        self._real_time = real_time
        self._ages = StateAge(simulated)
        self.pacer = Pacer(task.dt, timeout_of(task))
        self.applied = Applied(timeout_of(task))
        self.tick = min(timeout_of(task) / 10, task.dt)
        self.policy: Policy | None = None
        self.state: Array | None = None
        self.fault = self.doubt = ""
        self.driver_reports = self.ignored = False
        self._driver: Policy | None = None
        self._command = task.rest
        self._now = self._heard = self._really_heard = -math.inf
        self._commanded = -math.inf  # The time of the state that the last command answered.
        self._unbroken = self._late = self._blind = False
        self._stops_left = 0

    def on_state(self, now: float, stamp: float, values: ArrayLike) -> Array | None:
        """`now` is on our clock, and `stamp` on the robot's."""
        task = self._task
        periods = self.pacer.periods(stamp)
        self._now = now
        try:
            state = checked(values, "task_state", task.state_names)
        except Error as error:
            return self.stop(str(error))
        if periods == 0:
            return None
        before = self.state
        self.state = state
        self._heard = now
        self._really_heard = self._real_time()
        age = self._ages.of(now, stamp, self._really_heard)
        if fault := self._fault_of(age, periods):
            return self.stop(fault)
        self.fault = self.doubt if self.policy else ""
        drives = self.policy is not None and not self.doubt
        if drives:
            self._driver = self.policy
        if self._driver is None:
            return None
        if not drives and self._driver.stops_by_itself:
            return self.stop(self.fault) if self.policy else self.release()

        applied = self._catch_up(self._driver, before, state, periods)
        self._command = (self._driver.step if drives else self._driver.stop)(state, applied)
        self._commanded = now - age
        self._unbroken = True
        self._blind = False
        if drives and self._driver.failed:
            self.fault = "no plan has a finite cost. Check the goal, the weights and the model."
            if self._driver.stops_by_itself:
                return self.stop(self.fault)
        self._stops_left = STOPS
        return self._command

    def on_tick(self, now: float) -> Array | None:
        """The watchdog. Called every `tick`, it stops the robot within the timeout."""
        self._now = now
        timeout = self._timeout
        if self.state is None:
            return None
        if now < self._heard - self._task.dt:
            return self.stop("the clock jumped back", clockless=True)
        frozen = self._real_time() - self._really_heard > max(timeout, FROZEN)
        if frozen or now - self._heard > timeout - self.tick:
            silent = f"no state for {timeout:g} s"
            return self.stop(self.fault if self._blind and self.fault else silent, frozen)
        return self.stop(self.fault) if self._blind and self._stopping else None

    def stop(self, fault: str, clockless: bool = False) -> Array | None:
        """The next command of a stop without states, if one is due. A good state resumes control.

        If the clock is not to be trusted, each call counts as a period.
        """
        self.fault = fault
        self._unbroken = False
        begun = self._blind
        self._blind = True
        driver = self._driver
        dt = self._task.dt
        if driver is None or not self._stops_left:
            return None
        elapsed = dt if clockless else self._now - self._commanded
        if not begun:
            self._command = driver.stop(age=max(elapsed, 0))
            self._commanded = self._now
        elif driver.stopping:
            if (periods := round(elapsed / dt)) < 1:
                return None
            self._commanded += periods * dt
            while periods and driver.stopping:
                self._command = driver.stop()
                periods = periods - 1
        self._stops_left -= not driver.stopping
        return self._command

    def last_commands(self) -> list[Array]:
        """Let go of the robot. Gives what is due of a stop: a command for each period."""
        driver = self._driver
        due = self._stops_left
        self._driver = None
        self._stops_left = 0
        self._unbroken = False
        if driver is None or not due:
            return []
        commands = [driver.stop()]
        while driver.stopping:
            commands.append(driver.stop())
        return commands

    def release(self) -> Array | None:
        """Let go at once, so that another node may take over. Gives the holding command, if due."""
        commands = self.last_commands()
        return commands[-1] if commands else None

    @property
    def holding(self) -> bool:
        """Whether it keeps the robot in its place for want of a policy."""
        return self._driver is not None and self.policy is None

    @property
    def _stopping(self) -> bool:
        return self._driver is not None and self._driver.stopping

    @property
    def _timeout(self) -> float:
        policy = self.policy or self._driver
        return timeout_of(self._task, policy is None or policy.stops_by_itself)

    def _fault_of(self, age: float, periods: int | None) -> str:
        """What is wrong with the timing of a state. Late ones must come well in time again."""
        timeout = self._timeout
        self._late = age > (timeout / 2 if self._late else timeout)
        if self._late:
            return (
                f"states come over {timeout:g} s after their stamps. Find what holds them up, "
                "synchronise the robot's clock with this computer's, or raise `ros.timeout`."
            )
        if self.pacer.lateness > SLOWEST:
            return (
                f"states come every {self.pacer.interval:.2g} s, but the control period is "
                f"{self._task.dt:g} s. Publish them faster, or train with a longer dt."
            )
        return "the states' stamps jumped" if periods is None and self._unbroken else ""

    def _catch_up(
        self, driver: Policy, before: Array | None, state: Array, periods: int | None
    ) -> Array | None:
        """Bring the driver's history up to this state. Gives the input that led to it, if known."""
        task = self._task
        applied = self.applied.mean(self._now, (periods or 1) * task.dt)
        self.ignored = self.driver_reports and applied is None
        if self.ignored or not self._unbroken or before is None or periods is None:
            driver.reset(resume=True)
            return applied
        for missed in range(1, periods):
            driver.skip(before + missed / periods * task.difference(state, before), applied)
        return applied
