"""An arm of four joints in MuJoCo, at 50 Hz, with friction, noise and delay."""

from collections import deque
from functools import partial

import mujoco
import numpy as np
from job import Job, Kind, Timed, ease_in, piloted, rms, wander

DT = 0.02
HOME = np.array([0.0, -0.6, 1.2, 0.3])
SPAN = np.array([1.2, 0.7, 0.9, 1.1])
LINKS = [("0 0 1", 0.05, 2.0), ("0 1 0", 0.35, 2.5), ("0 1 0", 0.3, 1.5), ("0 1 0", 0.12, 0.6)]
"""Each one's axis, length and mass."""
STRENGTH = np.array([25.0, 45.0, 20.0, 5.0])


def _model(load):
    text = '<body pos="0 0 0"><geom size=".02" mass="%g"/></body>' % (load + 1e-6)
    for axis, length, mass in reversed(LINKS):
        text = f"""<body><joint axis="{axis}" armature=".04" damping=".5" frictionloss=".12"/>
            <geom type="capsule" size=".03" fromto="0 0 0 {length} 0 0" mass="{mass}"/>
            <frame pos="{length} 0 0">{text}</frame></body>"""
    return mujoco.MjModel.from_xml_string(f"""<mujoco>
        <option timestep=".002" integrator="implicitfast"><flag contact="disable"/></option>
        <worldbody>{text}</worldbody></mujoco>""")


class TorqueArm:
    """It takes torques, one step late."""

    low, high, delay = -STRENGTH, STRENGTH, 1

    def __init__(self, seed, load=0.0):
        self._model = _model(load)
        self._data = mujoco.MjData(self._model)
        self._data.qpos[:] = HOME
        mujoco.mj_forward(self._model, self._data)
        self._random = np.random.default_rng(seed)
        self._queue = deque([self._idle()] * self.delay)
        self._measure()

    def step(self, command):
        self._queue.append(np.clip(command, self.low, self.high))
        command = self._queue.popleft()
        for _ in range(10):
            self._data.qfrc_applied[:] = self._torque(command)
            mujoco.mj_step(self._model, self._data)
        self._measure()

    def _idle(self):
        return self._data.qfrc_bias.copy()

    def _torque(self, command):
        return command

    def _measure(self):
        self.angles = self._data.qpos.copy()
        rates = self._random.normal(self._data.qvel, 0.01)
        self.state = np.r_[self._random.normal(self.angles, 3e-4), rates]


class ServoArm(TorqueArm):
    """It takes positions, two steps late, and sags under its weight."""

    low, high, delay = HOME - 1.6 * SPAN, HOME + 1.6 * SPAN, 2

    def _idle(self):
        return HOME

    def _torque(self, command):
        effort = 8 * (command - self._data.qpos) - 0.5 * self._data.qvel
        return STRENGTH * effort.clip(-1, 1)


class Integrating(Timed):
    dt, size = DT, len(LINKS)

    def __init__(self, integral):
        self._integral = integral
        self._sum = 0.0

    def integrated(self, error):
        self._sum = self._sum + DT * self._integral * error.clip(-0.03, 0.03)
        return self._sum


class ComputedTorque(Integrating):
    """PID on the exact inverse dynamics of the arm without its load."""

    def __init__(self, stiffness, damping, integral, lead):
        super().__init__(integral)
        self._stiffness, self._damping, self._lead = stiffness, damping, lead
        self._model = _model(0.0)
        self._data = mujoco.MjData(self._model)

    def step(self, state):
        model, data = self._model, self._data
        angles, rates, accelerations = self.wanted(self._lead)
        data.qpos[:], data.qvel[:] = state.reshape(2, -1)
        mujoco.mj_forward(model, data)
        error = angles - data.qpos
        wanted = self._stiffness * error.clip(-0.25, 0.25) + self._damping * (rates - data.qvel)
        torque = np.zeros(len(LINKS))
        mujoco.mj_mulM(model, data, torque, accelerations + wanted + self.integrated(error))
        friction = model.dof_damping * rates + model.dof_frictionloss * np.tanh(rates / 0.05)
        return torque + data.qfrc_bias + friction


class Preview(Integrating):
    """The wanted position, with feed-forward of its rate and acceleration, and PI on the error."""

    def __init__(self, lag, inertia, gain, integral):
        super().__init__(integral)
        self._lag, self._inertia, self._gain = lag, inertia, gain

    def step(self, state):
        angles, rates, accelerations = self.wanted(0.0)
        error = angles - state[: self.size]
        forward = angles + self._lag * rates + self._inertia * accelerations
        return forward + self._gain * error + self.integrated(error)


def record(robot, pilot, dither):
    random = np.random.default_rng(0)
    places, _, _ = wander(random, HOME - SPAN, HOME + SPAN, 15000, DT, 4.5)
    noise = dither * random.normal(size=(3000, len(LINKS))).repeat(5, axis=0)
    noise *= random.choice([0.15, 0.5, 1], (150, 1)).repeat(100, axis=0)
    return piloted(robot(99), pilot, places, noise)


def trajectory(robot, driver, seed):
    """Each joint follows a sine of 0.2 to 0.5 Hz."""
    times = DT * np.arange(650)
    phases = 2 * np.pi * np.linspace(0.2, 0.5, len(LINKS)) * ease_in(times, 2)[:, None]
    angles = HOME + 0.5 * SPAN * np.sin(phases)
    driver.set_trajectory(times, np.c_[angles, np.gradient(angles, DT, axis=0)])
    arm = robot(seed)
    errors = []
    for wanted in angles[:550]:
        errors.append(arm.angles - wanted)
        arm.step(driver.step(arm.state))
    return 1000 * rms(errors[100:])


def hold(robot, driver, seed):
    """With 1 kg that no log had, in the third second after each of three goals."""
    arm = robot(seed, load=1.0)
    errors = []
    for goal in HOME + SPAN * np.random.default_rng(seed).uniform(-0.6, 0.6, (3, len(LINKS))):
        driver.set_goal(np.r_[goal, 0 * goal])
        for step in range(150):
            arm.step(driver.step(arm.state))
            errors += [arm.angles - goal] * (step >= 100)
    return 1000 * rms(errors)


def _jobs(name, robot, rival, gains, dither):
    states, inputs = [f"{of}{n}" for of in ("q", "dq") for n in "1234"], [f"u{n}" for n in "1234"]
    options = "--kind=arm", *(f"--state={n}" for n in states), *(f"--input={n}" for n in inputs)
    log = partial(record, robot, rival(**gains), dither)
    kind = Kind(name, ",".join(states + inputs), DT, log, options)
    return [
        Job(kind, "trajectory, mrad", partial(trajectory, robot), rival, gains),
        Job(kind, "held with 1 kg more, mrad", partial(hold, robot), rival, gains),
    ]


SERVO = {"lag": 0.1, "inertia": 0.004, "gain": 0.2, "integral": 3}
TORQUE = {"stiffness": 100, "damping": 14, "integral": 200, "lead": 0.02}
JOBS = [
    *_jobs("Servo arm", ServoArm, Preview, SERVO, 0.05),
    *_jobs("Torque arm", TorqueArm, ComputedTorque, TORQUE, 0.1 * STRENGTH),
]
