"""The Go1 from no model to the goal, through ROS processes, Unitree's SDK and the emulator.

    python benchmarks/go1.py starts   # Explore, record, train, and park from ten starts.
    python benchmarks/go1.py paper    # The paper's hardware experiment, beside its baseline.

Errors are those of the MuJoCo robot's true pose. Exits with 1 if a run misses its goal or falls.
"""

import argparse
import math
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool

import mppi_dk
from mppi_dk.control.closed_loop import Run
from mppi_dk.experiments.measures import Measures, measure
from mppi_dk.ros.launching.description import describe, find_launch_file
from mppi_dk.ros.launching.launcher import Launch, isolation
from mppi_dk.ros.messages import pose_message, read_pose, seconds, stamp_at

PAPER_START = (-0.5, 0.4, 0.3)
STARTS = [
    PAPER_START,
    (0.0, 0.0, math.pi),  # Facing away.
    (3.0, 0.0, 0.0),  # Past the goal.
    (1.5, 1.0, math.pi / 2),
    (0.0, -1.0, -math.pi / 2),
    (2.5, 1.5, -2.4),
    (-1.0, -1.0, 0.8),
    (3.0, -1.0, 2.4),
    (1.5, -0.1, 0.0),  # These two call for commands inside the dead band.
    (1.42, 0.0, 0.1),
]
DURATION, BAR, PATIENCE = 12.0, 0.05, 1800


class Operator:
    """Starts go1_sim.launch.xml, watches it, and does what a person beside the robot would."""

    def __init__(self, folder):
        self.folder, self.node = folder, rclpy.create_node("operator")
        self.truth, self.steps, self._launch = [], [], None
        self.node.create_subscription(Odometry, "ground_truth", self.truth.append, 1000)
        self.node.create_subscription(JointState, "controller/step", self.steps.append, 1000)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._watch, 100)
        self._arm = self.node.create_client(SetBool, "go1_bridge/arm")
        self._goals = self.node.create_publisher(PoseStamped, "goal_pose", 1)
        self._set = self.node.create_client(SetParameters, "go1_emulator/set_parameters")

    @contextmanager
    def launched(self, **arguments):
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            fixed = {"robot_port": probe.getsockname()[1], "use_sim_time": "true", "speed": 10.0}
        given = {name: str(value) for name, value in (fixed | arguments).items()}
        with (self.folder / "output.txt").open("ab") as log, Launch(output=log) as self._launch:
            for process in describe(find_launch_file("go1_sim"), given):
                self._launch.start(process)
            yield self._launch

    def learn(self, task, seed, **arguments):
        """Explore for five minutes, record, and train on the bag. Gives the model's file."""
        bag, model = self.folder / f"{task}-{seed}", self.folder / f"{task}-{seed}.safetensors"
        if not bag.exists():
            arguments |= {"mode": "collect", "record": bag, "arm": "true", "seed": seed}
            with self.launched(task=task, **arguments) as launch:
                self._until(lambda: launch.over)
        if not model.exists():
            words = "train", bag, "--task", task, "--out", model, "--seed", seed
            subprocess.run([sys.executable, "-m", "mppi_dk", *map(str, words)], check=True)
        return model

    def drive(self, task, start):
        """Stand the robot at `start`, send the goal, arm it, and give the run."""
        self._call(self._arm, data=False)
        place = Parameter("start", value=list(start)).to_parameter_msg()
        self._call(self._set, parameters=[place])
        self._let_pass(1.0)
        self.steps.clear()
        goal = task.state_vector(task.goal.state)
        self._goals.publish(pose_message(goal[:3], stamp_at(0.0), "odom"))
        self._until(lambda: self.steps)
        answer = self._call(self._arm, data=True)
        assert answer.success, answer.message
        self.truth.clear()
        self.steps.clear()
        self._let_pass(DURATION + 0.5)
        count, width = round(DURATION / task.dt), len(task.states)
        poses = [[*read_pose(each.pose.pose), 0, 0, 0] for each in self.truth[: count + 1]]
        steps = np.array([each.position[width:] for each in self.steps[:count]])
        statuses = (mppi_dk.Status.MOVING,) * len(steps)
        return Run(task, goal, np.array(poses), steps[:, :-1], steps[:, -1], statuses)

    def _let_pass(self, duration):
        self.truth.clear()
        start = seconds(self._until(lambda: self.truth)[0].header.stamp)
        self._until(lambda: seconds(self.truth[-1].header.stamp) >= start + duration)

    def _call(self, client, **fields):
        self._until(client.service_is_ready)
        future = client.call_async(client.srv_type.Request(**fields))
        self._until(future.done)
        return future.result()

    def _until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()) or self._launch.failures:
            if self._launch.failures or time.monotonic() > deadline:
                sys.exit((self.folder / "output.txt").read_text()[-3000:])
            rclpy.spin_once(self.node, timeout_sec=0.1)
        return result

    def _watch(self, message):
        if any("has fallen" in status.message for status in message.status):
            sys.exit("The robot fell.")


def starts(operator, seed):
    task, met = mppi_dk.load_task("go1"), 0
    with operator.launched(model=operator.learn("go1", seed), seed=seed + 1):
        print("| Start | Position, m | Yaw, rad | Commands end at, s |\n|---|---|---|---|")
        for start in STARTS:
            run = operator.drive(task, start)
            position, yaw = run.errors["position"], run.errors["yaw"]
            busy = task.dt * (np.flatnonzero(run.commands.any(axis=1))[-1] + 1)
            met += max(position, yaw) <= BAR
            named = ", ".join(f"{value:.3g}" for value in start)
            print(f"| {named} | {position:.3f} | {yaw:.3f} | {busy:.1f} |", flush=True)
    print(f"{met} of {len(STARTS)} within {BAR} m and {BAR} rad after {DURATION:g} s; no falls")
    return met == len(STARTS)


def paper(operator, seed, trials=5):
    """The published model knows only the poses that it has seen, so it explores round the goal."""
    task, reached = mppi_dk.load_task("go1-paper"), True
    model = operator.learn("go1-paper", seed, start=[1.5, 0.0, 0.0], fence=4.0)
    print(f"| | {' | '.join(Measures._fields)} | reached |\n|---|---|---|---|---|---|")
    for name, how in {
        "MPPI-DK": {"model": model},
        "MPPI, centroidal": {"baseline": "true"},
    }.items():
        with operator.launched(task="go1-paper", seed=seed + 1, **how):
            runs = [operator.drive(task, PAPER_START) for _ in range(trials)]
        columns = np.transpose([measure(run) for run in runs])
        figures = " | ".join(f"{each.mean():.3f} ± {each.std():.3f}" for each in columns)
        print(
            f"| {name} | {figures} | {sum(run.reached for run in runs)} of {trials} |", flush=True
        )
        reached &= all(run.reached for run in runs)
    return reached


def main():
    experiments = {"starts": starts, "paper": paper}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("experiment", nargs="?", choices=experiments, default="starts")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder that keeps, and reuses, bag and model")
    arguments = parser.parse_args()
    os.environ.update(isolation())
    rclpy.init()
    with tempfile.TemporaryDirectory() as scratch:
        (folder := arguments.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        sys.exit(not experiments[arguments.experiment](Operator(folder), arguments.seed))


if __name__ == "__main__":
    main()
