"""A skid-steer and a boat, at 10 Hz and one step late, with noisy sensors."""

import cmath

import numpy as np
from job import Job, Kind, logged, random_commands, rms, wrap

DT, SUBSTEPS = 0.1, 4
SPEED = 1.0


class Vehicle:
    """Its place and its velocity in its own frame are complex numbers."""

    noise: tuple[float, ...]

    def __init__(self, seed, place=0j, yaw=0.0):
        self._random = np.random.default_rng(seed)
        self.place, self._yaw, self._velocity, self._turn = place, yaw, 0j, 0.0
        self._late = np.zeros(2)
        self._measure()

    def step(self, command):
        command, self._late = self._late, np.clip(command, -self.limits, self.limits)
        dt = DT / SUBSTEPS
        for _ in range(SUBSTEPS):
            self.place += dt * self._move(command, dt)
            self._yaw += dt * self._turn
        self._measure()

    def _measure(self):
        seen = self._measured_velocity()
        truth = self.place.real, self.place.imag, wrap(self._yaw), seen.real, seen.imag, self._turn
        self.state = self._random.normal(truth, self.noise)


class SkidSteer(Vehicle):
    """Its odometry cannot see that it slides. On `mud` it turns less, and slides more."""

    limits, noise, mud = np.array([1.3, 1.5]), (0.015, 0.015, 0.01, 0.01, 0, 0.01), False

    def _move(self, command, dt):
        grip, slide = (0.55, 0.25) if self.mud else (0.8, 0.04)
        speed = self._velocity.real
        speed += dt * np.clip((command[0] - speed) / 0.15, -1.5, 1.5)
        self._turn += dt * np.clip((grip * command[1] - self._turn) / 0.2, -3, 3)
        self._velocity = complex(speed, -slide * speed * self._turn)
        return self._velocity * cmath.exp(1j * self._yaw)

    def _measured_velocity(self):
        return complex(self._velocity.real)


class Boat(Vehicle):
    """55 kg, with two thrusters that are weak near zero and astern, in a current of 0.35 m/s."""

    limits, noise = np.ones(2), (0.03, 0.03, 0.01, 0.03, 0.03, 0.01)
    current = cmath.rect(0.35, 2.2)
    _thrust = np.zeros(2)

    def _move(self, command, dt):
        wanted = np.where(command > 0, 55, 32) * command * (0.3 + 0.7 * abs(command))
        left, right = self._thrust = self._thrust + dt / 0.25 * (wanted - self._thrust)
        surge, sway = self._velocity.real, self._velocity.imag
        drag = complex(surge * (22 + 12 * abs(surge)), sway * (45 + 30 * abs(sway)))
        self._velocity += dt * ((left + right - drag) / 55 - 1j * self._turn * self._velocity)
        self._turn += dt * (0.4 * (right - left) - self._turn * (12 + 10 * abs(self._turn))) / 16
        return self._velocity * cmath.exp(1j * self._yaw) + self.current

    def _measured_velocity(self):
        return self._velocity + self.current * cmath.exp(-1j * self._yaw)


def lanes(length, radius, count, wiggle=0.0):
    """Rows that half circles join, as points 0.1 m apart."""
    row = wiggle * np.cos(np.linspace(0, 4 * np.pi, round(10 * length)))
    bend = np.full(round(10 * np.pi * radius), 1 / radius)
    curvatures = np.concatenate([np.r_[row, (-1) ** lane * bend] for lane in range(count)])
    return np.cumsum(0.1 * np.exp(0.1j * np.cumsum(curvatures[: -len(bend)])))


class Follower:
    """Knows how far along a path it is."""

    def set_path(self, points):
        self._line = points @ [1, 1j]
        self.index = 0

    def offset(self, place):
        """The metres to the left of the path."""
        near = self._line[self.index : min(self.index + 30, len(self._line) - 1)]
        self.index += int(abs(near - place).argmin())
        return ((place - self._line[self.index]) / self.direction(0)).imag

    def ahead(self, metres):
        steps = self.index + metres / 0.1
        return np.interp(steps, np.arange(len(self._line)), self._line)

    def direction(self, metres):
        chord = self.ahead(metres + 0.1) - self.ahead(metres - 0.1)
        return chord / abs(chord) if chord else 1


class Pursuit(Follower):
    """Pure pursuit, with a gain on its turn and an integrator on the rate of turn."""

    def __init__(self, lookahead, gain, integral):
        self._gains = lookahead, gain, integral
        self._sum = 0.0

    def step(self, state):
        lookahead, gain, integral = self._gains
        place = complex(*state[:2])
        self.offset(place)
        carrot = (self.ahead(lookahead) - place) * cmath.exp(-1j * state[2])
        turn = 2 * SPEED * carrot.imag / abs(carrot) ** 2
        self._sum = np.clip(self._sum + DT * integral * (turn - state[5]), -1, 1)
        return np.array([SPEED, gain * turn + self._sum])


def _thrusters(surge, turn):
    """The commands for two thrusts, in shares of the most, by the inverse of the exact curve."""
    commands = np.linspace(-1, 1, 41)
    thrusts = np.where(commands > 0, 1, 32 / 55) * commands * (0.3 + 0.7 * abs(commands))
    return np.interp([surge - turn, surge + turn], thrusts, commands)


class LineOfSight(Follower):
    """It steers its course over the ground at a point ahead, with PD and a previewed bend."""

    def __init__(self, lookahead, steering, damping, lead, crabbing):
        self._gains = lookahead, steering, damping, lead, crabbing
        self._crab = self._sum = 0.0

    def step(self, state):
        lookahead, steering, damping, lead, crabbing = self._gains
        offset = self.offset(complex(*state[:2]))
        drift = np.arctan2(state[4], max(state[3], 0.4))
        self._crab += min(DT * crabbing, 1) * (drift - self._crab)
        course = cmath.phase(self.direction(lead)) - np.arctan2(offset, lookahead)
        turn = steering * (wrap(course - self._crab - state[2]) - damping * state[5])
        slow = SPEED - np.hypot(*state[3:5])
        self._sum = np.clip(self._sum + 0.2 * DT * slow, -0.4, 0.4)
        return _thrusters(0.3 + 0.8 * slow + self._sum, np.clip(turn, -0.5, 0.5))


class Weathervane:
    """It points at a spot upstream, and keeps its distance from that by PID."""

    def __init__(self, tether, steering, damping, stiffness, braking, integral):
        self._gains = tether, steering, damping, stiffness, braking, integral
        self._sum = 0.0

    def set_goal(self, goal):
        self._spot = complex(*goal[:2]) + cmath.rect(self._gains[0], goal[2])

    def step(self, state):
        tether, steering, damping, stiffness, braking, integral = self._gains
        way = self._spot - complex(*state[:2])
        self._sum += DT * integral * np.clip(abs(way) - tether, -0.3, 0.3)
        surge = stiffness * (abs(way) - tether) - braking * state[3] + self._sum
        turn = steering * (wrap(cmath.phase(way) - state[2]) - damping * state[5])
        return _thrusters(np.clip(surge, -0.5, 0.8), np.clip(turn, -0.4, 0.4))


def _along(vehicle, driver, line):
    """The RMS distance from a line. Taking over a tenth longer than `SPEED` would is a failure."""
    points = np.c_[line.real, line.imag]
    driver.set_path(points)
    judge = Follower()
    judge.set_path(points)
    offsets = []
    for _ in range(round(1.1 * len(line) * 0.1 / SPEED / DT)):
        vehicle.mud = judge.index > len(line) / 2
        vehicle.step(driver.step(vehicle.state))
        offsets.append(judge.offset(vehicle.place))
        if judge.index > len(line) - 15:
            return 1000 * rms(offsets)
    return np.inf


def orchard(driver, seed):
    return _along(SkidSteer(seed), driver, lanes(20, 1.6, 4, wiggle=0.2))


def survey(driver, seed):
    return _along(Boat(seed), driver, lanes(30, 4, 3))


def station(driver, seed):
    """From 40 s after a start 3 m away."""
    upstream = cmath.phase(-Boat.current)
    boat = Boat(seed, 2.5 + 1.6j, upstream + 0.6)
    driver.set_goal([0, 0, upstream])
    distances = []
    for _ in range(1000):
        boat.step(driver.step(boat.state))
        distances.append(abs(boat.place))
    return 1000 * rms(distances[400:])


def record(vehicle, holds):
    limits = vehicle.limits
    return logged(
        vehicle(99), random_commands(np.random.default_rng(0), -limits, limits, 3000, holds)
    )


PLANAR = "x,y,yaw,vx,vy,wz"
ROVER = Kind("Skid-steer", f"{PLANAR},cmd_vx,cmd_wz", DT, lambda: record(SkidSteer, (4, 25)))
THRUSTERS = "--kind=boat", "--input=left=-1:1", "--input=right=-1:1"
BOAT = Kind("Boat", f"{PLANAR},left,right", DT, lambda: record(Boat, (8, 45)), THRUSTERS)
PACE = {"path": {"speed": SPEED}}
PURSUIT = {"lookahead": 0.9, "gain": 1.3, "integral": 0.5}
SIGHT = {"lookahead": 2, "steering": 1, "damping": 0.8, "lead": 1, "crabbing": 1}
VANE = {
    "tether": 2,
    "steering": 0.8,
    "damping": 1,
    "stiffness": 0.4,
    "braking": 0.5,
    "integral": 0.06,
}
JOBS = [
    Job(ROVER, "a path, half of it on mud, mm", orchard, Pursuit, PURSUIT, PACE),
    Job(BOAT, "holding station in a current, mm", station, Weathervane, VANE),
    Job(BOAT, "a survey across the current, mm", survey, LineOfSight, SIGHT, PACE),
]
