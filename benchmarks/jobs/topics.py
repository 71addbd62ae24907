"""The same jobs through the library and through ROS, on simulated time.

    python benchmarks/jobs/topics.py FOLDER [ROBOT ...]

Over ROS, the estimator and the controller are processes, and all goes by topics. "Go1 behind its
bridge" adds Unitree's SDK and the emulator's process. Both sides use one model, and a figure is the
mean of three seeds. Exits with 1 if a trajectory is followed over 20% worse through ROS.
"""

import argparse
import logging
import socket
import sys
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import arms
import drones
import legged
import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from job import SCORED_SEEDS, rms
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from mppi_dk import Controller
from mppi_dk.navigation.reference.waypoints import coordinates
from mppi_dk.ros import messages, trajectories
from mppi_dk.ros.graph import own_graph
from mppi_dk.ros.launching.description import describe, find_launch_file
from mppi_dk.ros.launching.launcher import Launch
from mppi_dk.ros.node import LATCHED

BAR = 1.2
PATIENCE = 300
BRIDGED = "Go1 behind its bridge"
TRAJECTORIES = "figure of eight, mm", "trajectory, mrad"
WALKER = "following a walker, mm"
"""The library is told the walker's velocity, and the node must estimate it. So it has no bar."""


class Stack:
    """The processes of a launch file, and a node among them."""

    def __init__(self, node, executor, launch, log):
        self.node = node
        self.said = {}
        self._executor = executor
        self._launch = launch
        self._log = log
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 100)

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            if self._launch.failures or time.monotonic() > deadline:
                sys.exit(self._log.read_text()[-3000:])
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def listen(self, kind, topic, qos=1000):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def publisher(self, kind, topic, readers=1):
        publisher = self.node.create_publisher(kind, topic, 10)
        self.until(lambda: publisher.get_subscription_count() >= readers)
        return publisher

    def _on_diagnostics(self, message):
        self.said |= {status.name: status.message for status in message.status}


@contextmanager
def launched(file, kind, folder, **arguments):
    arguments |= {"task": folder / f"{kind.name}.yaml", "use_sim_time": "true"}
    arguments |= {"model": folder / f"{kind.name}.safetensors", "wait_for_goal": "true"}
    log = folder / "output.txt"
    with (
        own_graph("benchmark", folder / "log") as (node, executor),
        log.open("wb") as output,
        Launch(output=output) as launch,
    ):
        given = {name: str(value) for name, value in arguments.items()}
        for process in describe(find_launch_file(file), given):
            launch.start(process)
        yield Stack(node, executor, launch, log)


class Remote:
    """A driver whose methods are topics. It keeps the clock, and waits for each command."""

    def __init__(self, stack, task):
        self._stack = stack
        self._task = task
        self._commands = messages.Commands(task)
        self._heard = stack.listen(self._commands.kind, self._commands.topic)
        self._clock = stack.publisher(Clock, "/clock", readers=2)
        self._states = stack.publisher(messages.source_type(task), task.ros.source)
        self._trajectories = stack.publisher(trajectories.kinds(task)[0], "trajectory")
        self._goals = stack.node.create_publisher(PoseStamped, "goal_pose", 10)
        self._now = 100.0
        self._unsent = []
        self._started = False

    def set_trajectory(self, times, states):
        body = self._task.body
        positions = states[:, body.pose if body.has_pose else coordinates(self._task)]
        write = partial(trajectories.write_trajectory, self._task, times, positions)
        self._unsent.append((self._trajectories, write))

    def set_goal(self, goal, velocity):
        def write(now):
            return messages.pose_message(goal, messages.stamp_at(now), "odom")

        self._unsent.append((self._goals, write))

    def step(self, state):
        if not self._started:
            self._start(state)
        while self._unsent:
            publisher, write = self._unsent.pop()
            publisher.publish(write(self._now + self._task.dt))
        stamp = self._measure(state)
        self._stack.until(lambda: self._heard and self._heard[-1].header.stamp == stamp)
        return self._commands.read(self._heard[-1])

    def _start(self, state):
        """Stand still until the states reach the controller."""
        details = self._stack.listen(String, "controller/status_detail", LATCHED)
        timer = self._stack.node.create_timer(self._task.dt, lambda: self._measure(state))
        self._stack.until(lambda: details)
        self._stack.node.destroy_timer(timer)
        self._started = True

    def _measure(self, state):
        self._now += self._task.dt
        stamp = messages.stamp_at(self._now)
        self._clock.publish(Clock(clock=stamp))
        self._states.publish(messages.measurement(self._task, state, stamp, "odom"))
        return stamp


def over_topics(job, folder, task, seed):
    with launched("control", job.kind, folder) as stack:
        return job.run(Remote(stack, task), seed)


def behind_bridge(folder, task, seed):
    """The true error in the figure of eight, as `legged.eight` counts it."""
    times, poses = legged.figure_of_eight()
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    arguments = {"robot_port": port, "arm": "true", "seed": seed, "start": poses[0].tolist()}
    with launched("go1_sim", legged.KIND, folder, **arguments) as stack:
        truth = stack.listen(Odometry, "ground_truth")
        topic = stack.publisher(trajectories.kinds(task)[0], "trajectory")
        stack.until(lambda: stack.said.get("/controller") == "waiting for a goal" and truth)
        stack.until(lambda: not stack.said.get("/go1_bridge", "disarmed").startswith("disarmed"))
        start = messages.seconds(truth[-1].header.stamp) + 1
        topic.publish(trajectories.write_trajectory(task, times, poses, start))
        stack.until(lambda: messages.seconds(truth[-1].header.stamp) > start + times[-1])
    stamps = [messages.seconds(each.header.stamp) - start for each in truth]
    walked = np.unwrap([messages.read_pose(each.pose.pose) for each in truth], axis=0)
    errors = np.transpose([np.interp(times, stamps, each) for each in walked.T]) - poses
    return 1000 * rms(np.linalg.norm(errors[legged.SCORED], axis=1))


def compare(title, library, ros, task, model):
    """Gives the ratio of the errors."""
    ours = np.mean([library(Controller(task, model), seed) for seed in SCORED_SEEDS])
    theirs = np.mean([ros(task, seed) for seed in SCORED_SEEDS])
    print(f"{title}: library {ours:.3g}; ROS {theirs:.3g}; ratio {theirs / ours:.2f}", flush=True)
    return theirs / ours


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("robots", nargs="*", help="as the results name them")
    arguments = parser.parse_args()
    folder = arguments.folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    logging.disable(logging.WARNING)
    ratios = []
    for job in *legged.JOBS, *arms.JOBS, *drones.JOBS:
        name = job.kind.name
        if job.title in (*TRAJECTORIES, WALKER) and name in (arguments.robots or [name]):
            ros = partial(over_topics, job, folder)
            ratio = compare(f"{name}, {job.title}", job.run, ros, *job.kind.learned(folder))
            ratios += [ratio] * (job.title != WALKER)
    if BRIDGED in (arguments.robots or [BRIDGED]):
        runs = partial(legged.eight, noise=0.0), partial(behind_bridge, folder)
        ratios += [compare(f"{BRIDGED}, {TRAJECTORIES[0]}", *runs, *legged.KIND.learned(folder))]
    sys.exit(int(max(ratios, default=0) > BAR))


if __name__ == "__main__":
    main()
