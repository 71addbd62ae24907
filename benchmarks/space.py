"""An arm and a drone among obstacles in space: how often they arrive or touch, and a step's time.

    python benchmarks/space.py FOLDER [velocity] [torque] [drone]

The arm has six joints. MuJoCo simulates it from the same URDF that the controller reads, one step
late and with noise, and measures the gaps between the true shapes. Its driver follows velocities,
or takes torques on top of those that carry its weight. `init` and `train` make its model from five
minutes of log, into FOLDER. The tip crosses a scene of seven balls and three boxes, one of which
lies in its way. The drone is the shipped one. It flies through 60 balls and a wall with a window.

A seed repeats a run, so each step counts with the least CPU time that it took in any round: that
takes out the machine's noise, and no slow step. Steps after the arrival are left out. For
comparison, each scene is also run without telling the controller of the obstacles.
"""

import argparse
import sys
import time
from collections import deque
from functools import partial
from pathlib import Path

import mujoco
import numpy as np

import mppi_dk
from mppi_dk.plants import make_simulation
from mppi_dk.training import collect, train

sys.path.insert(0, str(Path(__file__).with_name("jobs")))
from job import Kind, wander

DT = 0.02
HOME = np.array([0.0, 0.3, 1.2, 0.0, 0.8, 0.0])
SPAN = np.array([1.5, 0.9, 0.9, 1.2, 1.0, 1.2])
LINKS = [
    ("0 0 1", 0.18, 0.06, 3.0),
    ("0 1 0", 0.40, 0.05, 4.0),
    ("0 1 0", 0.18, 0.045, 1.5),
    ("0 0 1", 0.18, 0.04, 1.0),
    ("0 1 0", 0.10, 0.035, 0.6),
    ("0 0 1", 0.08, 0.03, 0.3),
]
"""Each one's axis, length, radius and mass."""
TORQUES = np.array([25.0, 30.0, 12.0, 3.0, 3.0, 3.0])
JOINTS = [f"q{number}" for number in range(1, 7)]


def urdf():
    text = '<link name="link0"/>'
    below = 0.0
    for index, (axis, length, radius, mass) in enumerate(LINKS):
        middle = f'<origin xyz="0 0 {length / 2}"/>'
        across, along = mass * length**2 / 12 + mass * radius**2 / 4, mass * radius**2 / 2
        low, high = HOME[index] - 1.1 * SPAN[index], HOME[index] + 1.1 * SPAN[index]
        text += f"""<link name="link{index + 1}">
          <inertial>{middle}<mass value="{mass}"/>
            <inertia ixx="{across}" iyy="{across}" izz="{along}" ixy="0" ixz="0" iyz="0"/>
          </inertial>
          <collision>{middle}
            <geometry><cylinder radius="{radius}" length="{length}"/></geometry></collision></link>
        <joint name="{JOINTS[index]}" type="revolute">
          <parent link="link{index}"/><child link="link{index + 1}"/>
          <origin xyz="0 0 {below}"/><axis xyz="{axis}"/><dynamics damping="1" friction="0.1"/>
          <limit lower="{low}" upper="{high}" effort="1000" velocity="3"/></joint>"""
        below = length
    return f"""<robot name="six">{text}<link name="tool"/><joint name="flange" type="fixed">
      <parent link="link6"/><child link="tool"/><origin xyz="0 0 {below}"/></joint></robot>"""


class Arm:
    """Nothing stops it at an obstacle or a limit, so that a touch is measured and not hidden."""

    def __init__(self, drive, angles, balls=(), boxes=()):
        spec = mujoco.MjSpec.from_string(urdf())
        for *centre, radius in balls:
            spec.worldbody.add_geom(pos=centre, size=[radius, 0, 0])
        for box in boxes:
            spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_BOX, pos=box[:3], size=box[3:] / 2)
        self._model = model = spec.compile()
        model.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_CONTACT)
        model.jnt_limited[:] = False
        model.dof_armature[:] = 0.1
        self._data = mujoco.MjData(model)
        self._data.qpos[:] = angles
        mujoco.mj_forward(model, self._data)
        self._drive = drive
        self._random = np.random.default_rng(0)
        self._queue = deque([np.zeros(6)])
        self._measure()

    def step(self, command):
        self._queue.append(np.array(command))
        command = self._queue.popleft()
        data = self._data
        for _ in range(10):
            torque = (
                command if self._drive == "torque" else self.inertial(25 * (command - data.qvel))
            )
            data.qfrc_applied[:] = data.qfrc_bias + torque
            mujoco.mj_step(self._model, data)
        self._measure()

    def inertial(self, accelerations):
        torque = np.zeros(6)
        mujoco.mj_mulM(self._model, self._data, torque, accelerations)
        return torque

    @property
    def tip(self):
        body = self._data.body("link6")
        return body.xpos + LINKS[-1][1] * body.xmat[2::3]

    @property
    def gap(self):
        """The least metres between a link and an obstacle."""
        fixed = self._model.geom_bodyid == 0
        pairs = ((a, b) for a in np.flatnonzero(fixed) for b in np.flatnonzero(~fixed))
        return min(
            mujoco.mj_geomDistance(self._model, self._data, *each, 1, None) for each in pairs
        )

    def _measure(self):
        noisy = (
            self._random.normal(self._data.qpos, 2e-4),
            self._random.normal(self._data.qvel, 0.01),
        )
        self.state = np.concatenate(noisy)


def record(drive):
    random = np.random.default_rng(0)
    places, rates, _ = wander(random, HOME - SPAN, HOME + SPAN, 15000, DT, 3.0)
    dither = random.normal(size=(3000, 6)).repeat(5, axis=0)
    dither *= random.choice([0.03, 0.1, 0.2], (150, 1)).repeat(100, axis=0)
    arm = Arm(drive, HOME)
    limits = TORQUES if drive == "torque" else 2.0
    for place, rate, noise in zip(places, rates, dither, strict=True):
        command = rate + 4 * (place - arm.state[:6])
        if drive == "torque":
            command = arm.inertial(12 * (command - arm.state[6:]))
        command = np.clip(command + limits * noise, -limits, limits)
        yield np.r_[arm.state, command]
        arm.step(command)


def learned_arm(folder, drive):
    (file := folder / "six.urdf").write_text(urdf())
    states = [*JOINTS, *(f"d{name}" for name in JOINTS)]
    inputs = [f"u{number}" for number in range(1, 7)]
    names = *(f"--state={name}" for name in states), *(f"--input={name}" for name in inputs)
    options = f"--urdf={file}", "--tip=tool", *names
    return Kind(drive, ",".join(states + inputs), DT, partial(record, drive), options).learned(
        folder
    )


def arm_scene(seed):
    """The start, the tip's goal, and obstacles that leave 8 cm to both ends' postures."""
    random = np.random.default_rng(seed)
    swing = np.eye(6)[0]
    start, end, way = (
        HOME + side * swing + 0.2 * SPAN * random.uniform(-1, 1, 6) for side in (-1, 1, 0)
    )
    balls, boxes = [], [np.r_[Arm("", way).tip, 0.3, 0.08, 0.3]]
    while len(balls) + len(boxes) < 10:
        centre = random.uniform([-0.3, -0.9, 0.1], [0.9, 0.9, 1.1])
        ball = [np.r_[centre, random.uniform(0.04, 0.1)]] if len(balls) < 7 else []
        box = [] if ball else [np.r_[centre, random.uniform(0.08, 0.25, 3)]]
        if min(Arm("", angles, ball, box).gap for angles in (start, end)) > 0.08:
            balls, boxes = balls + ball, boxes + box
    return start, Arm("", end).tip, balls, boxes


def reach(task, model, drive, seed, told=True):
    start, goal, balls, boxes = arm_scene(seed)
    arm = Arm(drive, start, balls, boxes)
    controller = mppi_dk.Controller(task, model)
    if told:
        controller.set_obstacles(balls)
        controller.set_boxes(boxes)
    controller.set_tip_goal(goal)
    times, gap = _drive(controller, arm, lambda: arm.gap)
    return times, gap, np.linalg.norm(arm.tip - goal)


def fly(task, model, seed, told=True):
    random = np.random.default_rng(seed)
    balls = random.uniform([2, -3, 0, 0.3], [15, 3, 4, 0.6], (60, 4))
    y, z = random.uniform([-1.5, 1], [1.5, 3])
    sides = [(5.6, 0, 10, 20), (-5.6, 0, 10, 20), (0, 5.6, 20, 10), (0, -5.6, 20, 10)]
    boxes = np.array([[17, y + dy, z + dz, 0.2, wide, high] for dy, dz, wide, high in sides])
    controller = mppi_dk.Controller(task, model)
    if told:
        controller.set_obstacles(balls)
        controller.set_boxes(boxes)
    controller.set_path([[0, 0, 1.5], [20, 0, 1.5]])
    drone = make_simulation(task)

    def gap():
        at = drone.state[:3]
        to_balls = np.linalg.norm(at - balls[:, :3], axis=1) - balls[:, 3]
        to_boxes = np.linalg.norm((abs(at - boxes[:, :3]) - boxes[:, 3:] / 2).clip(0), axis=1)
        return min(*to_balls, *to_boxes, at[2]) - task.radius

    return *_drive(controller, drone, gap), np.linalg.norm(drone.state[:3] - [20, 0, 1.5])


def _drive(controller, robot, gap):
    """The CPU time of each step up to the arrival, within 30 s, and the least gap."""
    times = []
    least = np.inf
    while controller.status != "arrived" and len(times) < 30 / DT:
        started = time.thread_time()
        command = controller.step(robot.state)
        times.append(time.thread_time() - started)
        robot.step(command)
        least = min(least, gap())
    return times, least


def trial(folder, name):
    if name != "drone":
        return partial(reach, *learned_arm(folder, name), name)
    start = {"x": 0, "y": 0, "z": 1.5, "yaw": 0}
    settings = {"radius": 0.15, "path": {"speed": 2}, "safety": {"floor": 0}}
    task = mppi_dk.load_task("drone", settings | {"simulator": {"start": start}})
    if not (file := folder / "drone.safetensors").exists():
        mppi_dk.save_model(train(task, collect(task)), file)
    return partial(fly, task, mppi_dk.load_model(file))


def repeated(run, scenes, count):
    """Each scene's seconds, gap and error, and the milliseconds of all steps."""
    rounds = [[run(seed) for seed in range(scenes)] for _ in range(count)]
    times, gaps, errors = zip(*rounds[0], strict=True)
    steps = np.min([np.concatenate([run[0] for run in each]) for each in rounds], axis=0)
    return DT * np.array([*map(len, times)]), gaps, errors, 1e3 * steps


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("robots", nargs="*", default=["velocity", "torque", "drone"])
    parser.add_argument("--scenes", type=int, default=10)
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    titles = "Arrived", "Seconds", "Least gap, mm", "Worst error, mm", "Step: median, 99%, ms"
    print(f"| Robot | {' | '.join(titles)} | Not told: touches, median ms |")
    print("|---|---|---|---|---|---|---|")
    for name in given.robots:
        run = trial(given.folder.resolve(), name)
        seconds, gaps, errors, steps = repeated(run, given.scenes, given.rounds)
        _, blind, _, bare = repeated(partial(run, told=False), given.scenes, given.rounds)
        print(
            f"| {name} | {np.sum(seconds < 30)} of {given.scenes} | {np.median(seconds):.1f} "
            f"| {1e3 * min(gaps):.0f} | {1e3 * max(errors):.1f} "
            f"| {np.median(steps):.2f}, {np.percentile(steps, 99):.2f} "
            f"| {np.sum(np.less_equal(blind, 0))}, {np.median(bare):.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
