"""What the controller's node adds to a step, how fast it starts, and its memory.

    python benchmarks/node.py [--model FILE] [--steps N]

This process is the robot. Exits with 1 if a bar is missed.
"""

import argparse
import array
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import JointState
from std_msgs.msg import UInt8MultiArray

import mppi_dk
from mppi_dk.koopman import to_bytes
from mppi_dk.plants import make_simulation
from mppi_dk.ros import messages
from mppi_dk.ros.launching.description import node_process
from mppi_dk.ros.launching.launcher import Launch, isolated
from mppi_dk.ros.node import LATCHED, EventsExecutor, sensor_qos
from mppi_dk.training import collect, train

RATE = 200
# It never rests, so every step optimises. The stamps are `dt` apart however
# fast they come, so every state gets a step.
CHANGES = "goal.rest=false ros.timeout=2"
TASK = mppi_dk.load_task("go1")


class Robot:
    def __init__(self):
        self.node, self._executor = rclpy.create_node("robot"), EventsExecutor()
        self._executor.add_node(self.node)
        self._simulation, self._form = make_simulation(TASK), messages.Commands(TASK)
        self._states = self.node.create_publisher(JointState, "task_state", 1)
        self.node.create_subscription(self._form.kind, "cmd_vel", self._on_command, sensor_qos())
        self._count, self._answer, self._stamp = 0, None, None

    def _on_command(self, message):
        if message.header.stamp == self._stamp:
            self._answer = time.perf_counter(), message

    def exchange(self, patience=1.0):
        """Seconds from publishing a state to receiving its command; None if none comes."""
        self._count += 1
        self._answer, self._stamp = None, messages.stamp_at(self._count * TASK.dt)
        state = messages.named_values(TASK.state_names, self._simulation.state, self._stamp)
        sent = time.perf_counter()
        self._states.publish(state)
        while not self._answer and time.perf_counter() - sent < patience:
            self._executor.spin_once(timeout_sec=patience)
        if not self._answer:
            return None
        self._simulation.step(self._form.read(self._answer[1]))
        return self._answer[0] - sent

    def paced(self, seconds, rate=RATE):
        """The round trips of states sent at `rate`; infinite where none came back."""
        started, trips = time.perf_counter(), []
        for step in range(seconds * rate):
            while (left := started + step / rate - time.perf_counter()) > 0:
                self._executor.spin_once(timeout_sec=left)
            trips.append(self.exchange() or np.inf)
        return np.array(trips), len(trips) / (time.perf_counter() - started)


def start(robot, launch, model):
    """The controller's process, and the seconds to its first command."""
    started = time.perf_counter()
    parameters = {"task": "go1", "model": model, "set": CHANGES, "wait_for_goal": False}
    child = launch.start(node_process("controller", parameters))
    while robot.exchange(patience=0.02) is None:
        if child.poll() is not None:
            sys.exit("the controller has exited")
    return child, time.perf_counter() - started


def processor_time(child):
    """Seconds that all its threads have run. A busy computer hardly changes it."""
    ticks = Path(f"/proc/{child.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def megabytes(child, key):
    status = Path(f"/proc/{child.pid}/status").read_text()
    return int(status.partition(f"{key}:")[2].split()[0]) * 1024 / 1e6


def swap(robot):
    """The round trips at the task's own rate, from sending a new model until it is in use."""
    brief = {"model": {"lift_dim": 7}, "training": {"iterations": 10}}
    task, counts, trips = mppi_dk.load_task("go1", brief), [], []
    data = array.array("B", to_bytes(train(task, collect(task))))

    def count(message):
        counts.extend(pair.value for pair in message.status[0].values if pair.key == "models")

    robot.node.create_subscription(DiagnosticArray, "/diagnostics", count, 10)
    robot.node.create_publisher(UInt8MultiArray, "model", LATCHED).publish(
        UInt8MultiArray(data=data)
    )
    while "2" not in counts:
        trips.extend(robot.paced(1, round(1 / TASK.dt))[0])
    return trips


def measure(model, steps):
    """Gives each row's figures, and whether they meet its bar."""
    robot = Robot()
    with Launch() as launch:
        start(robot, launch, model)  # Fills the compile cache.
    with Launch() as launch:
        child, seconds = start(robot, launch, model)
        busy = processor_time(child)
        yield f"first command after {seconds:.2f} s ({busy:.2f} s of processor time)", seconds <= 3

        inside = []  # The node's own timing of the same steps, so both see the same machine.
        tap = robot.node.create_subscription(
            JointState, "controller/step", lambda got: inside.append(got.position[-1]), 100
        )
        robot.paced(2)
        inside.clear()
        busy = processor_time(child)
        trips, rate = robot.paced(10)
        busy = 1e3 * (processor_time(child) - busy) / len(trips)
        robot.node.destroy_subscription(tap)
        trip, step = 1e3 * np.median(trips), 1e3 * np.median(inside)
        figures = f"state in to command out {trip:.2f} ms ({busy:.2f} ms of processor time)"
        yield f"{figures}, the step {step:.2f} ms", trip - step <= 1
        timely = np.mean(trips < 1 / RATE)
        figures = f"{rate:.1f} Hz, {timely:.2%} answered within the period"
        yield figures, rate > 0.99 * RATE and timely >= 0.99

        before = megabytes(child, "VmRSS")
        answered = sum(robot.exchange() is not None for _ in range(steps))
        after, peak = megabytes(child, "VmRSS"), megabytes(child, "VmHWM")
        yield f"peak memory {peak:.0f} MB", peak < 300
        figures = f"{after - before:+.2f} MB over {answered:,} steps"
        yield figures, after - before < 1 and answered > 0.99 * steps
        loaded = "libtorch" in Path(f"/proc/{child.pid}/maps").read_text()
        yield f"torch is {'' if loaded else 'not '}loaded", not loaded

        trips = swap(robot)
        figures = (
            f"while a model of another shape compiled and took over, the slowest of {len(trips)}"
        )
        yield f"{figures} steps took {1e3 * max(trips):.0f} ms", max(trips) < TASK.dt


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", help="a model of go1, in place of a new training")
    parser.add_argument("--steps", type=int, default=100_000)
    arguments, missed = parser.parse_args(), False
    with tempfile.TemporaryDirectory() as folder, isolated() as variables:
        if not (model := arguments.model):
            mppi_dk.save_model(train(TASK, collect(TASK)), model := f"{folder}/go1.safetensors")
        os.environ.update(variables, NUMBA_CACHE_DIR=folder)
        rclpy.init(args=[])
        for figures, met in measure(model, arguments.steps):
            print(f"{figures}{'' if met else ' (MISSED)'}", flush=True)
            missed |= not met
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
