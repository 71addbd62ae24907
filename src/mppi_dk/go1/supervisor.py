"""Decides what the robot is told. It is given the time, and knows nothing of ROS or sockets."""

import math
from typing import Annotated

from pydantic import Field, PositiveFloat

from mppi_dk.errors import Error
from mppi_dk.go1.posture import Posture, Sequence, unfit_to_walk
from mppi_dk.go1.shaping import Shaper
from mppi_dk.go1.wire import STILL, Command, Mode, State, Velocity
from mppi_dk.task.settings import Settings

FIRMWARE = "SDK 3.8 needs the firmware Legged_sport 1.36 or newer"
STICK = 0.5
"""A stick of the remote that is pushed this far counts as a button."""
BRISK, MOTIONLESS, DEAF = 0.25, 0.1, 2.0
"""A robot ignores commands if one above the first size leaves it below the second this long."""
IDLE_AFTER = 0.5
"""Seconds at zero velocity after which the robot is told to stand rather than to trot."""
LONGEST_STEP = 0.05
"""A ramp advances by at most this many seconds at once, however late it is called."""
HUNG = 0.25
"""Seconds between two decisions after which the guardian has stopped the robot."""


class Refused(Error):
    """It is not safe to do that now."""


class SafetySettings(Settings):
    """The limits that the supervisor holds the robot to."""

    max_velocity: tuple[
        Annotated[float, Field(ge=0, le=1.1)],
        Annotated[float, Field(ge=0, le=1.0)],
        Annotated[float, Field(ge=0, le=4.0)],
    ] = (0.8, 0.5, 1.0)
    """The largest vx and vy, in m/s, and yaw rate, in rad/s. The trot allows 1.1, 1 and 4."""
    max_acceleration: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (3.0, 3.0, 6.0)
    """How fast each of them may change, per second. A safety stop is not ramped."""
    command_timeout: float = Field(0.2, gt=0, le=2)
    """Seconds after the last valid command at which the velocity becomes zero."""
    link_timeout: float = Field(0.25, gt=0, le=2)
    """Seconds without a valid state after which the link counts as lost."""
    max_tilt: float = Field(0.7, gt=0, le=1.5)
    """The roll or pitch that counts as a fall, in radians."""
    min_battery: float = Field(15.0, ge=0, le=100)
    """The charge, in percent, below which it disarms."""
    fence: float = Field(0.0, ge=0)
    """It disarms farther than this many metres from where the odometry was zeroed, or else from
    where it was first armed. 0 is never."""


class Supervisor:
    """Lets commands through only while it is armed, and disarms at any hazard. Times are seconds.

    Attributes:
        cause: Why it is disarmed, or None while it is armed.
        charge: The battery's last known charge in percent, or None.
        dropped: How many commands were not finite.
        guarded: Whether a guardian would stop the robot if this process died.
    """

    def __init__(self, settings: SafetySettings) -> None:
        self.settings = settings
        self.shaper = Shaper(settings.max_velocity, settings.max_acceleration)
        self.cause: str | None = "it has not been armed yet"
        self.charge: int | None = None
        self.dropped = 0
        self.guarded = True
        self._state = State()
        self._request = STILL
        self._accelerating = False
        self._heard = self._blank = self._requested = self._walked = self._now = -math.inf
        self._repeated = self._moved = -math.inf
        self._obeyed = math.inf
        self._centre: tuple[float, ...] | None = None
        self._sequence: Sequence | None = None

    @property
    def armed(self) -> bool:
        return self.cause is None

    def observe(self, state: State, now: float) -> None:
        """Take a state that has just arrived."""
        if state.blank:
            self._blank = now
        elif state == self._state and any(state.gyroscope):  # A live gyroscope is noisy.
            self._repeated = now
        else:
            self._state = state
            self._heard = now
            self.charge = state.charge or self.charge
            if state.mode == Mode.WALK or _size(state.velocity) > MOTIONLESS:
                self._moved = now

    def request(self, values: Velocity, now: float, accelerating: bool = False) -> None:
        """Take a velocity or an acceleration. One that is not finite counts as none at all."""
        if not all(map(math.isfinite, values)):
            self.dropped += 1
        elif self.armed:
            self._request = values
            self._requested = now
            self._accelerating = accelerating

    def arm(self, now: float) -> None:
        if hazard := self.hazard(now):
            raise Refused(hazard)
        self.cause = None
        self._centre = self._centre or self._state.position[:2]

    def disarm(self, cause: str) -> None:
        """Stop, and forget the last command. The first cause is the one that is kept."""
        self.cause = self.cause or cause
        self._requested = -math.inf
        self._walked = -math.inf
        self._sequence = None
        self.shaper.stop()

    def take_posture(self, posture: Posture, now: float) -> None:
        """Disarm, and stand up or lie down once the robot reports that it is at rest.

        A low battery or the fence does not prevent it.
        """
        if emergency := self._emergency(now):
            raise Refused(emergency)
        self.disarm("it was told to stand up or lie down")
        self._sequence = Sequence(posture, now)

    def centre_fence(self, now: float) -> None:
        """Put the fence round the robot. Goals may move with it, so the robot must not walk on."""
        if lost := self.link_fault(now):
            raise Refused(lost)
        if self.armed:
            self.disarm("the odometry was zeroed")
        self._centre = self._state.position[:2]

    def decide(self, now: float) -> Command:
        """What to send now. Call it at a steady rate, armed or not."""
        elapsed = now - self._now
        self._now = now
        if elapsed < 0:
            self._heard = self._blank = -math.inf
            self.disarm("the clock jumped back")
        if self.armed and min(self.settings.link_timeout, HUNG) < elapsed < math.inf:
            self.disarm(f"the bridge was held up for {elapsed:.2f} s, and read no state meanwhile")
        if hazard := self.hazard(now) if self.armed else self._emergency(now):
            self.disarm(hazard)
        if now - self._requested > self.settings.command_timeout:
            self.shaper.stop()
        elif (dt := min(elapsed, LONGEST_STEP)) and self._accelerating:
            self.shaper.integrate(self._request, self._state.velocity, dt)
        elif dt:
            self.shaper.follow(self._request, dt)

        velocity = self.shaper.velocity
        if _size(velocity) < BRISK or _size(self._state.velocity) > MOTIONLESS:
            self._obeyed = now
        if any(velocity):
            self._walked = self._moved = now
        if now - self._walked < IDLE_AFTER:
            return Command(Mode.WALK, velocity)
        if not (sequence := self._sequence):
            return Command()
        mode = sequence.mode(now, self._state, now - self._moved)
        if sequence.dropped:
            self.cause = "it did not stand up or lie down, because it never came to rest"
        self._sequence = None if sequence.over else sequence
        return Command(mode)

    def hazard(self, now: float) -> str | None:
        """Why the robot must not walk now, if there is a reason."""
        settings = self.settings
        if emergency := self._emergency(now):
            return emergency
        if self._sequence:
            return "the robot is standing up or lying down; try again in a moment"
        if unfit := unfit_to_walk(self._state):
            return unfit
        if not self.guarded:
            return "the guardian process is starting, or was lost; try again in a moment"
        if self.charge is not None and self.charge < settings.min_battery:
            return f"the battery is at {self.charge}%, below min_battery; charge it"
        if self._centre and 0 < settings.fence < math.dist(self._state.position[:2], self._centre):
            return (
                f"the robot is outside the fence of {settings.fence:g} m; "
                "bring it back, or zero the odometry"
            )
        return None

    def warning(self, now: float) -> str | None:
        """What looks wrong, but is no reason to disarm."""
        if now - self._obeyed > DEAF:
            return f"the robot ignores commands. Is it standing, and in sport mode? {FIRMWARE}"
        return None

    def link_fault(self, now: float) -> str | None:
        if now - self._heard <= self.settings.link_timeout:
            return None
        if now - self._blank <= self.settings.link_timeout:
            return f"the robot sends states that are all zero. {FIRMWARE}"
        if now - self._repeated <= self.settings.link_timeout:
            return "the robot repeats one state, so its software has hung; restart it"
        return (
            "the link is down: no valid state arrives. Check robot_ip and the network. The robot "
            "answers only its first client, so restart it if another program has talked to it"
        )

    def _emergency(self, now: float) -> str | None:
        state = self._state
        if lost := self.link_fault(now):
            return lost
        if max(map(abs, state.rpy[:2])) > self.settings.max_tilt:
            return "the robot has fallen; set it upright"
        if state.remote.buttons or any(abs(stick) > STICK for stick in state.remote.sticks):
            return f"the remote is in use ({', '.join(state.remote.pressed) or 'a stick'})"
        return None


def _size(velocity: Velocity) -> float:
    return max(math.hypot(*velocity[:2]), abs(velocity[2]))
