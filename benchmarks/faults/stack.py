"""The nodes of go1.launch.xml as processes, the faults that befall them, and their operator."""

import json
import multiprocessing
import os
import signal
import threading
import time
from contextlib import suppress
from pathlib import Path

from catalogue import BRIDGE, GUARDIAN, NODES
from geometry_msgs.msg import PoseStamped
from sabotage import COMMANDED, TOPICS, run_node
from std_srvs.srv import SetBool, Trigger

from mppi_dk.go1.emulator import Conditions
from mppi_dk.ros.launching.description import describe, find_launch_file
from mppi_dk.ros.messages import pose_message, stamp_at

FAR = 5000.0, 0.0, 0.0

# A node starts as a fork of a process that has imported it, which saves seconds at each kill.
processes = multiprocessing.get_context("forkserver")
processes.set_forkserver_preload([f"mppi_dk.ros.nodes.{name}" for name in NODES])


class Stack:
    """On real time and with the launch file's defaults."""

    def __init__(self, judge, operator, model, folder, broken):
        given = {"robot_ip": "127.0.0.1", "robot_port": str(judge.port), "model": str(model)}
        self._launch = {p.name: p for p in describe(find_launch_file("go1"), given)}
        self._judge, self._folder, self._broken = judge, folder, broken
        self._dials = {key: processes.RawValue("d") for key in (*NODES, *TOPICS, COMMANDED)}
        self._nodes, self._ending, self._pauses, self._struck = {}, set(), [], []
        node, self._executor = operator
        self._arm = node.create_client(SetBool, f"{BRIDGE}/arm")
        self._stand = node.create_client(Trigger, f"{BRIDGE}/stand")
        self._goals = node.create_publisher(PoseStamped, "goal_pose", 1)

    @property
    def commanded(self):
        """When the controller last asked for motion, on the monotonic clock."""
        return self._dials[COMMANDED].value

    @property
    def crashed(self):
        """The nodes that have ended though nobody ended them."""
        return [n for n, p in self._nodes.items() if not p.is_alive() and n not in self._ending]

    def inject(self, fault):
        conditions = dict(self._judge.conditions) | fault.robot
        self._judge.conditions = Conditions(**conditions)
        for key, value in (fault.topics | fault.clocks).items():
            self._dials[key].value = value
        for name, number in fault.signals.items():
            for pid in self._guardians() if name == GUARDIAN else [self._nodes[name].pid]:
                with suppress(ProcessLookupError):  # A guardian ends soon after its bridge.
                    if name == GUARDIAN:
                        self._struck.append(os.pidfd_open(pid))
                    os.kill(pid, number)
                if fault.delays:
                    self._pauses.append(threading.Timer(fault.delays, self._resume, [name]))
                    self._pauses[-1].start()
            if number != signal.SIGSTOP and name != GUARDIAN:
                self._ending.add(name)

    def mend_robot(self):
        self._judge.conditions = Conditions()

    def mend(self):
        """End every fault, and start each node that is not running."""
        self.mend_robot()
        for key in *NODES, *TOPICS:
            self._dials[key].value = 0
        while self._pauses:
            self._pauses.pop().join()
        while self._ending:
            self._nodes[self._ending.pop()].join(10)
        while self._struck:  # A guardian that froze as its bridge ended has nobody to wake it.
            with suppress(ProcessLookupError):
                signal.pidfd_send_signal(self._struck[-1], signal.SIGCONT)
            os.close(self._struck.pop())
        for name in NODES:
            if name in self._nodes and self._nodes[name].is_alive():
                self._resume(name)
            else:
                self._start(name)

    def send_goal(self):
        """A far one. Each disarming ends it, and a new controller has none."""
        self._goals.publish(pose_message(FAR, stamp_at(0.0), "odom"))

    def arm(self):
        return self._call(self._arm, SetBool.Request(data=True))

    def stand(self):
        return self._call(self._stand, Trigger.Request())

    def kill(self):
        for node in self._nodes.values():
            node.kill()
            node.join()

    def close(self):
        """As Ctrl-C would, so that they clear their shared memory away."""
        for name, node in self._nodes.items():
            self._resume(name)
            node.terminate()
        for node in self._nodes.values():
            node.join(10)
        self.kill()

    def _start(self, name):
        process, file = self._launch[name], self._folder / f"{name}.yaml"
        file.write_text(json.dumps({"/**": {"ros__parameters": process.parameters}}))
        words = [
            *process.command[process.command.index("--ros-args") :],
            "--params-file",
            str(file),
        ]
        given = name, words, self._dials, self._broken, self._folder / "output.txt"
        self._nodes[name] = processes.Process(target=run_node, args=given)
        self._nodes[name].start()

    def _resume(self, name):
        if self._nodes[name].is_alive():
            os.kill(self._nodes[name].pid, signal.SIGCONT)

    def _guardians(self):
        """The bridge's children."""
        with suppress(OSError):
            pid = self._nodes[BRIDGE].pid
            return [int(n) for n in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
        return []

    def _call(self, client, request):
        """The answer, or None if none came."""
        if not client.service_is_ready():
            return None
        future, deadline = client.call_async(request), time.monotonic() + 3
        while not future.done() and time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=0.05)
        return future.result()
