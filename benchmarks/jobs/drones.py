"""A quadrotor at 50 Hz, one step late, with lagging rotors, rotor drag and noisy sensors."""

from functools import partial

import numpy as np
from job import Job, Kind, Timed, ease_in, piloted, rms, wander, wrap

DT, SUBSTEPS = 0.02, 2
GRAVITY = np.array([0, 0, 9.81])
HOME = np.array([0, 0, 2.0])
DRAG = np.array([0.35, 0.35, 0.15])
"""Along the body's axes, in 1/s."""
NOISE = np.repeat([0.003, 0.004, 0.02, 0.02], 3)


def _attitude(roll, pitch, yaw):
    (cr, cp, cy), (sr, sp, sy) = np.cos([roll, pitch, yaw]), np.sin([roll, pitch, yaw])
    about_z = np.array([[cy, -sy, 0], [sy, cy, 0], [0, 0, 1]])
    return about_z @ [[cp, sp * sr, sp * cr], [0, cr, -sr], [-sp, cp * sr, cp * cr]]


def _tilting(attitude, force, gain):
    """The thrust, and the rates of roll and pitch that turn it towards a force."""
    ahead, left, up = force @ attitude
    return up, -gain * np.arctan2(left, up), gain * np.arctan2(ahead, up)


class RateDrone:
    """It takes a thrust, in m/s^2 without its load, and body rates."""

    low, high, idle = np.array([2, -4, -4, -2.0]), np.array([18, 4, 4, 2.0]), (9.81, 0, 0, 0)

    def __init__(self, seed, wind=0.0, mass=1.0):
        self._random = np.random.default_rng(seed)
        self._wind, self._mass = np.array([0.8, 0.6, 0]) * wind, mass
        self.place, self._velocity, self._angles = HOME.copy(), np.zeros(3), np.zeros(3)
        self._late, self._acting = np.array(self.idle, float), np.array(RateDrone.idle)
        self._measure()

    def step(self, command):
        command, self._late = self._late, np.clip(command, self.low, self.high)
        dt = DT / SUBSTEPS
        for _ in range(SUBSTEPS):
            attitude = _attitude(*self._angles)
            wanted = np.clip(self._inner_loop(command, attitude), RateDrone.low, RateDrone.high)
            self._acting += dt / 0.045 * (wanted - self._acting)
            thrust, p, q, r = self._acting
            force = [0, 0, thrust] - DRAG * ((self._velocity - self._wind) @ attitude)
            self._velocity += dt * (attitude @ force / self._mass - GRAVITY)
            self.place += dt * self._velocity
            roll, pitch, _ = self._angles
            yawing = (q * np.sin(roll) + r * np.cos(roll)) / np.cos(pitch)
            pitching = q * np.cos(roll) - r * np.sin(roll)
            self._angles += dt * np.array([p + yawing * np.sin(pitch), pitching, yawing])
        self._measure()

    def _inner_loop(self, command, attitude):
        return command

    def _measure(self):
        velocity = self._velocity @ _attitude(*self._angles)
        truth = np.r_[self.place, wrap(self._angles), velocity, self._acting[1:]]
        self.state = self._random.normal(truth, NOISE)


class VelocityDrone(RateDrone):
    """It takes a velocity in the world's frame and a yaw rate, as PX4 does."""

    low, high, idle = np.array([-3, -3, -1.5, -2]), np.array([3, 3, 1.5, 2]), (0, 0, 0, 0)

    def _inner_loop(self, command, attitude):
        force = GRAVITY + np.clip(2.5 * (command[:3] - self._velocity), -7, 7)
        return *_tilting(attitude, force, 7), command[3]


class Pilot(Timed):
    dt, size = DT, 6

    def __init__(self, integral):
        self._integral = integral
        self._sum = np.zeros(3)

    def errors(self, state, lead):
        """From the place, its integral, the yaw's, and the velocity and acceleration to have."""
        place, rate, acceleration = self.wanted(lead)
        error = np.clip(place[:3] - state[:3], -1, 1)
        self._sum += DT * self._integral * error.clip(-0.2, 0.2)
        turn = np.clip(3 * wrap(place[5] - state[5]), -1.5, 1.5)
        return error, self._sum, turn, rate[:3] - lead * acceleration[:3], acceleration[:3]


class Geometric(Pilot):
    """PID on the position, with previewed feed-forward of acceleration and drag."""

    def __init__(self, stiffness, damping, integral, tilting, lead, drag):
        super().__init__(integral)
        self._gains = stiffness, damping, tilting, lead, drag

    def step(self, state):
        stiffness, damping, tilting, lead, drag = self._gains
        error, total, turn, velocity, acceleration = self.errors(state, lead)
        attitude = _attitude(*state[3:6])
        feedback = stiffness * error + damping * (velocity - attitude @ state[6:9]) + total
        force = GRAVITY + np.clip(acceleration + drag * velocity + feedback, -7, 7)
        return np.r_[_tilting(attitude, force, tilting), turn]


class Cascade(Pilot):
    """PID on the position, with previewed feed-forward of velocity and acceleration."""

    def __init__(self, gain, damping, integral, lead, inertia, drag):
        super().__init__(integral)
        self._gains = gain, damping, lead, inertia, drag

    def step(self, state):
        gain, damping, lead, inertia, drag = self._gains
        error, total, turn, velocity, acceleration = self.errors(state, lead)
        feedback = gain * error + damping * (velocity - _attitude(*state[3:6]) @ state[6:9]) + total
        return np.r_[(1 + drag) * velocity + inertia * acceleration + feedback, turn]


def record(robot, pilot):
    random = np.random.default_rng(0)
    reach = np.array([2, 2, 0.8, 0, 0, 3])
    middle = np.r_[HOME, 0, 0, 0]
    places, _, _ = wander(random, middle - reach, middle + reach, 9000, DT, 2.2)
    noise = 0.1 * (robot.high - robot.low) * random.normal(size=(1500, 4)).repeat(6, axis=0)
    noise *= random.choice([0.15, 0.5, 1], (90, 1)).repeat(100, axis=0)
    return piloted(robot(99), pilot, places, noise)


def _error(drone, driver, places, first):
    errors = []
    for place in places:
        errors.append(np.linalg.norm(drone.place - place))
        if not errors[-1] < 10:
            return np.inf
        drone.step(driver.step(drone.state))
    return 1000 * rms(errors[first:])


def eight(robot, driver, seed):
    """3.2 by 1.6 m in 6 s, at up to 2.4 m/s."""
    times = DT * np.arange(750)
    phase = 2 * np.pi / 6 * ease_in(times, 3)
    places = HOME + np.c_[1.6 * np.sin(phase), 0.8 * np.sin(2 * phase), 0 * phase]
    driver.set_trajectory(times, np.pad(places, ((0, 0), (0, 9))))
    return _error(robot(seed), driver, places[:600], 200)


def hover(robot, driver, seed):
    """In 4 m/s of wind and with 20% more mass, from 5 s after they begin."""
    driver.set_goal(np.pad(HOME, (0, 9)))
    return _error(robot(seed, wind=4, mass=1.2), driver, [HOME] * 500, 250)


def _jobs(name, robot, inputs, rival, gains):
    columns = ",".join(["x,y,z,roll,pitch,yaw,vx,vy,vz,wx,wy,wz", *inputs])
    log = partial(record, robot, rival(**gains))
    kind = Kind(name, columns, DT, log, tuple(f"--input={each}" for each in inputs))
    return [
        Job(kind, "figure of eight, mm", partial(eight, robot), rival, gains),
        Job(kind, "hover in wind with 20% more mass, mm", partial(hover, robot), rival, gains),
    ]


RATES, VELOCITIES = (
    ["thrust", "cmd_wx", "cmd_wy", "cmd_wz"],
    ["cmd_vx", "cmd_vy", "cmd_vz", "cmd_wz"],
)
GEOMETRIC = {"stiffness": 8, "damping": 4.5, "integral": 5, "tilting": 8, "lead": 0.15, "drag": 0.3}
CASCADE = {"gain": 2, "damping": 0.5, "integral": 1.5, "lead": 0.15, "inertia": 0.4, "drag": 0.12}
JOBS = [
    *_jobs("Drone on rates", RateDrone, RATES, Geometric, GEOMETRIC),
    *_jobs("Drone on velocities", VelocityDrone, VELOCITIES, Cascade, CASCADE),
]
