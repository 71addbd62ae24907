"""The emulated Go1, with its trot, delay and dead band, and 5 mm of noise on its pose."""

import cmath
from functools import partial

import numpy as np
from job import Job, Kind, Timed, ease_in, logged, random_commands, rms, wrap

from mppi_dk.go1.robot import RobotSettings, RobotSimulation

DT = 0.05
LIMITS = np.array([0.8, 0.5, 1.0])
WAYPOINTS = np.array([[1.5, 1, 0.8], [0, 2, 2.8], [-1.5, 0.5, -2], [-0.5, -1, 0], [0, 0, 1.5]])
TOLERANCE = 0.04
NOISE = 0.005
SCORED = slice(80, 560)
"""The steps of the figure of eight that count."""


class Go1:
    def __init__(self, seed, start=(0, 0, 0), push=0.0, noise=NOISE):
        self._noise = [noise, noise, noise, 0, 0, 0]
        self._legs = RobotSimulation(DT, start, RobotSettings(seed=seed))
        self._legs.robot.data.xfrc_applied[1, 1] = push
        self._random = np.random.default_rng(seed)
        self.step(np.zeros(3))

    def step(self, command):
        self.truth = self._legs.step(command)
        self.state = self.truth + self._random.normal(0, self._noise)

    def error(self, pose):
        """The metres and the radians from a pose."""
        return abs(complex(*pose[:2] - self.truth[:2])), abs(wrap(pose[2] - self.truth[2]))


class ProportionalIntegral(Timed):
    """PI on the pose, with previewed feed-forward, and a least command from a standstill."""

    dt, size = DT, 3

    def __init__(self, gain, turning, integral, lead, ahead, aside, least):
        self._gains = np.array([gain, gain, turning])
        self._forward = np.array([ahead, aside, ahead])
        self._integral, self._lead, self._least = integral, lead, least
        self._sum = np.zeros(3)

    def step(self, state):
        pose, rate, _ = self.wanted(self._lead)
        error = np.r_[pose[:2] - state[:2], wrap(pose[2] - state[2])]
        self._sum = np.clip(
            self._sum + DT * self._integral * error * (abs(error) < 0.15), -0.4, 0.4
        )
        feedback = _seen_from(state[2], self._gains * error + self._sum)
        command = feedback + self._forward * _seen_from(state[2] + self._lead * rate[2], rate)
        if np.hypot(*state[3:5]) < 0.06 and 0 < np.abs(command).max() < self._least:
            command *= self._least / np.abs(command).max()
        return command.clip(-LIMITS, LIMITS)


def _seen_from(yaw, vector):
    turned = complex(*vector[:2]) * cmath.exp(-1j * yaw)
    return np.array([turned.real, turned.imag, vector[2]])


def record():
    return logged(
        Go1(99), random_commands(np.random.default_rng(0), -LIMITS, LIMITS, 6000, (5, 35))
    )


def figure_of_eight():
    """The times and the poses, 3.2 by 1.6 m in 25 s, facing along it."""
    times = DT * np.arange(620)
    phase = 2 * np.pi / 25 * ease_in(times, 2)
    yaws = np.unwrap(np.arctan2(np.cos(2 * phase), np.cos(phase)))
    return times, np.c_[1.6 * np.sin(phase), 0.8 * np.sin(2 * phase), yaws]


def eight(driver, seed, push=0.0, noise=NOISE):
    """A radian counts as a metre."""
    times, poses = figure_of_eight()
    robot = Go1(seed, poses[0], push, noise)
    driver.set_trajectory(times, poses)
    errors = []
    for pose in poses[: SCORED.stop]:
        errors.append(np.hypot(*robot.error(pose)))
        robot.step(driver.step(robot.state))
    return 1000 * rms(errors[SCORED])


def patrol(driver, seed):
    """Each waypoint must be held for a quarter of a second, or costs 20 s."""
    robot = Go1(seed)
    steps = 0
    for waypoint in WAYPOINTS:
        driver.set_goal(waypoint)
        within = []
        while len(within) < 400 and sum(within[-5:]) < 5:
            robot.step(driver.step(robot.state))
            within.append(max(robot.error(waypoint)) < TOLERANCE)
        steps += len(within)
    return DT * steps


def follow(driver, seed):
    """Beside a walker who weaves and pauses, and whose pose and velocity come at 10 Hz."""
    times = DT * np.arange(500)
    heading = 0.9 * np.sin(0.35 * times)
    velocity = 0.5 * np.clip(times, 0, 1) * np.clip(abs(times - 15) - 1.5, 0, 1)
    velocity = velocity * np.exp(1j * heading)
    place = DT * np.cumsum(velocity)
    poses = np.c_[place.real, place.imag, heading]
    rates = np.c_[velocity.real, velocity.imag, np.gradient(heading, DT)]
    robot = Go1(seed)
    random = np.random.default_rng(seed)
    errors = []
    for step, (pose, rate) in enumerate(zip(poses, rates, strict=True)):
        if step % 2 == 0:
            driver.set_goal(random.normal(pose, 0.01), velocity=random.normal(rate, 0.03))
        errors.append(robot.error(pose)[0])
        robot.step(driver.step(robot.state))
    return 1000 * rms(errors[60:])


OPTIONS = "--set=goal.tolerance.position=0.03", "--set=goal.tolerance.yaw=0.03"
KIND = Kind("Go1", "x,y,yaw,vx,vy,wz,cmd_vx,cmd_vy,cmd_wz", DT, record, OPTIONS)
GAINS = {"gain": 2, "turning": 2, "integral": 1, "lead": 0.2, "ahead": 1, "aside": 1, "least": 0.25}
JOBS = [
    Job(KIND, "figure of eight, mm", eight, ProportionalIntegral, GAINS),
    Job(
        KIND, "the same pushed with 15 N, mm", partial(eight, push=15), ProportionalIntegral, GAINS
    ),
    Job(KIND, "five waypoints, s", patrol, ProportionalIntegral, GAINS),
    Job(KIND, "following a walker, mm", follow, ProportionalIntegral, GAINS),
]
