"""A Go1 with twelve joints in MuJoCo, which takes commands and reports states as the real one."""

import cmath
import math
from collections import deque

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from mppi_dk.arrays import Array, checked
from mppi_dk.errors import needs_extra
from mppi_dk.go1 import body
from mppi_dk.go1.trot import PERIOD, Trot
from mppi_dk.go1.wire import DOWN, STILL, TROT_HIGH, TROT_LOW, Command, Mode, State, Velocity
from mppi_dk.task import POSE, VELOCITY
from mppi_dk.task.settings import Settings

with needs_extra("emulator"):
    import mujoco

RISE = Mode.STAND_UP, Mode.RECOVER
RISING = 0.2
"""How fast it stands up and lies down, in m/s."""
IDLING, LINGER = 0.02, 0.4
"""It stops stepping when its command has been below this size for so many seconds."""
FALLEN = 1.0
"""The roll or pitch that it does not come back from, in radians."""


class RobotSettings(Settings):
    """How the emulated robot falls short of an ideal one."""

    delay: float = Field(0.1, ge=0, le=2)
    """Seconds before a command takes effect."""
    dead_band: float = Field(0.2, ge=0)
    """A standing robot ignores commands below this speed, in m/s, and yaw rate, in rad/s."""
    veer: float = Field(0.05, ge=-1, le=1)
    """Leftward m/s for each m/s that it is told to walk forward."""
    odometry_drift: float = Field(0.0, ge=-1, le=1)
    """For each metre walked, the odometry gains this many metres and turns this many radians."""
    velocity_noise: float = Field(0.02, ge=0)
    """The deviation of the noise on reported velocities, in m/s and rad/s."""
    payload: float = Field(0.0, ge=0, le=20)
    """Kilograms on its back."""
    friction: float = Field(0.8, gt=0, le=5)
    """The coefficient between feet and floor."""
    seed: int = Field(0, ge=0)
    """Of everything random."""


class Robot:
    """Keeps its last command for ever, which is the worst that a real one might do.

    Once it is down, it stays down and says so until it is told to stand up.

    Attributes:
        damped: While this is set it sinks to the floor, as after the remote's emergency stop.
    """

    def __init__(self, settings: RobotSettings, start: ArrayLike = STILL) -> None:
        self.settings = settings
        self.time = 0.0
        self.damped = False
        self.model = mujoco.MjModel.from_xml_string(body.mjcf(settings.payload, settings.friction))
        self.data = mujoco.MjData(self.model)
        self._random = np.random.default_rng(settings.seed)
        self.place(start)

    def place(self, pose: ArrayLike) -> None:
        """Stand it at x, y and yaw, at rest, with an odometry that says so."""
        x, y, yaw = checked(pose, "start", POSE).tolist()
        self.command = Command()
        self._under_way = deque([self.command] * round(self.settings.delay / PERIOD))
        self._trot = Trot()
        self._idle = math.inf
        self._mode = int(Mode.IDLE)
        self._height = self._wanted_height = body.STANDING
        self._place = self._odometry = complex(x, y)
        self._yaw_error = 0.0
        mujoco.mj_resetData(self.model, self.data)
        self._move_legs(STILL)
        trunk = x, y, body.STANDING + body.FOOT_RADIUS, math.cos(yaw / 2), 0, 0, math.sin(yaw / 2)
        self.data.qpos[:] = *trunk, *self.data.ctrl
        mujoco.mj_step(self.model, self.data, 100)  # It settles on its feet.

    def advance(self, duration: float) -> None:
        """Let time pass, in whole periods of the gait."""
        for _ in range(round(duration / PERIOD)):
            self._under_way.append(self.command)
            self._move_legs(self._obey(self._under_way.popleft()))
            mujoco.mj_step(self.model, self.data, round(PERIOD / body.TIMESTEP))
            self.time += PERIOD
            place = complex(*self.data.qpos[:2])
            drift = self.settings.odometry_drift
            self._odometry += (place - self._place) * cmath.rect(1 + drift, self._yaw_error)
            self._yaw_error += drift * abs(place - self._place)
            self._place = place

    def report(self) -> State:
        """What its sensors say."""
        roll, pitch, yaw = self._attitude()
        rpy = roll, pitch, math.remainder(yaw + self._yaw_error, math.tau)
        quaternion = np.empty(4)
        mujoco.mju_euler2Quat(quaternion, rpy, "XYZ")
        vx, vy, wz = self._random.normal(self._velocity(), self.settings.velocity_noise).tolist()
        height = float(self.data.qpos[2])
        return State(
            quaternion=tuple(quaternion.tolist()),
            gyroscope=tuple(self.data.qvel[3:6].tolist()),
            accelerometer=tuple(self.data.sensordata.tolist()),
            rpy=rpy,
            mode=self._mode,
            position=(self._odometry.real, self._odometry.imag, height),
            height=height,
            velocity=(vx, vy, wz),
        )

    @property
    def truth(self) -> Array:
        """Its real x, y, yaw, vx, vy and wz."""
        return np.array([*self.data.qpos[:2], self._attitude()[2], *self._velocity()])

    @property
    def stepping(self) -> bool:
        return self._trot.stepping

    @property
    def fallen(self) -> bool:
        return max(map(abs, self._attitude()[:2])) > FALLEN

    def _obey(self, command: Command) -> Velocity:
        """Take up a command's posture, and give the velocity to walk at."""
        if self.damped:
            self._mode = Mode.DAMPING
        elif (command.mode in DOWN and not self.stepping) or command.mode in RISE:
            self._mode = command.mode
        elif self._mode not in DOWN:
            self._mode = Mode.WALK if self.stepping else command.mode
        self._wanted_height = body.LYING if self._mode in DOWN else body.STANDING
        upright = self._mode not in DOWN and self._height > body.STANDING - 0.01
        walks = command.mode == Mode.WALK and upright
        asked = command.velocity if walks and math.isfinite(sum(command.velocity)) else STILL
        vx, vy, wz = map(min, map(max, asked, TROT_LOW), TROT_HIGH)
        needed = IDLING if self.stepping else max(self.settings.dead_band, IDLING)
        self._idle = 0.0 if max(math.hypot(vx, vy), abs(wz)) >= needed else self._idle + PERIOD
        return vx, vy + self.settings.veer * vx, wz

    def _move_legs(self, velocity: Velocity) -> None:
        most = RISING * PERIOD
        self._height += min(max(self._wanted_height - self._height, -most), most)
        feet = self._trot.update(velocity, self._velocity(), self._height, self._idle < LINGER)
        self.data.ctrl[:] = [a for each in enumerate(feet) for a in body.joint_angles(*each)]

    def _attitude(self) -> tuple[float, float, float]:
        w, x, y, z = self.data.qpos[3:7].tolist()
        return (
            math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
            math.asin(min(max(2 * (w * y - z * x), -1), 1)),
            math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)),
        )

    def _velocity(self) -> Velocity:
        east, north, _, _, _, wz = self.data.qvel[:6].tolist()
        ahead = complex(east, north) * cmath.rect(1, -self._attitude()[2])
        return ahead.real, ahead.imag, wz


class RobotSimulation:
    """The robot without packets or waiting, in the shape of a `plants.Simulation`.

    Attributes:
        state: x, y, yaw, vx, vy and wz, as the robot reports them. `robot.truth` has the real ones.
    """

    def __init__(
        self, dt: float, start: ArrayLike = STILL, settings: RobotSettings | None = None
    ) -> None:
        self.robot = Robot(settings or RobotSettings(), start)
        self._dt = dt
        self.state = self.robot.report().planar

    def step(self, command: ArrayLike) -> Array:
        """Walk at vx, vy and wz for one period, and give the new state."""
        vx, vy, wz = checked(command, "command", VELOCITY).tolist()
        self.robot.command = Command(Mode.WALK, (vx, vy, wz))
        self.robot.advance(self._dt)
        self.state = self.robot.report().planar
        return self.state
