"""A process with the real binding and a guardian, against an emulator that heeds one client."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, closing

import pytest

pytest.importorskip("mujoco")
pytest.importorskip("unitree_legged_sdk.robot_interface")

from mppi_dk.go1.emulator import Conditions, Emulator
from mppi_dk.go1.guardian import STOPS, Guardian
from mppi_dk.go1.robot import Robot, RobotSettings
from mppi_dk.go1.wire import pack_stop

WALKER = """
import sys, time
from mppi_dk.go1.guardian import Guardian
from mppi_dk.go1.link import Link
from mppi_dk.go1.wire import Command, Mode, pack_stop
link = Link("127.0.0.1", int(sys.argv[1]))
guardian = Guardian(link.socket, pack_stop(), 0.25)
while True:
    guardian.beat(time.monotonic())
    link.receive(time.monotonic())
    link.send(Command(Mode.WALK, (0.5, 0, 0)) if guardian.ready else Command())
    time.sleep(0.01)
"""


class Served(Emulator):
    sent = 0

    def on_sent(self, command):
        self.sent += 1

    def until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            self.pending(0.01)
            self.step(0.01)


@pytest.fixture
def emulator():
    with closing(Served(Robot(RobotSettings()), port=0)) as made:
        yield made


@pytest.fixture
def walk(emulator):
    """Starts a process that walks the robot, and gives it."""

    def start():
        words = [sys.executable, "-c", WALKER, str(emulator.port)]
        process = stack.enter_context(subprocess.Popen(words, stdout=subprocess.DEVNULL))
        stack.callback(process.kill)
        emulator.until(lambda: emulator.robot.stepping)
        return process

    with ExitStack() as stack:
        yield start


def test_the_emulator_ignores_a_second_client(emulator):
    with ExitStack() as stack:
        first, second = (stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in "12")
        for client in first, second, first:
            client.sendto(pack_stop(), ("127.0.0.1", emulator.port))
            assert emulator.pending(30)
            emulator.step(0.01)
        assert emulator.sent == 2
        with pytest.raises(BlockingIOError):
            second.recv(2048, socket.MSG_DONTWAIT)


def test_a_frozen_or_killed_bridge_is_stopped_for_and_its_successor_is_heard(emulator, walk):
    for number in signal.SIGSTOP, signal.SIGKILL:
        bridge = walk()
        bridge.send_signal(number)
        emulator.until(lambda: not emulator.robot.stepping)
        bridge.kill()


@pytest.mark.parametrize("down", [Conditions(packet_loss=1), Conditions(firmware="blank")])
def test_the_stop_outlasts_a_link_that_is_down_when_the_bridge_dies(emulator, walk, down):
    bridge = walk()
    emulator.conditions = down
    bridge.kill()
    bridge.wait()
    emulator.step(0.01)
    enough = emulator.sent + 2 * STOPS
    emulator.until(lambda: emulator.sent > enough)
    assert emulator.robot.stepping
    emulator.conditions = Conditions()
    emulator.until(lambda: not emulator.robot.stepping)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
def test_a_lost_guardian_is_missed_and_replaced(emulator, number):
    def beat_until(ready):
        emulator.until(lambda: guardian.beat(time.monotonic()) or guardian.ready is ready)

    with socket.socket(type=socket.SOCK_DGRAM) as link:
        link.connect(("127.0.0.1", emulator.port))
        guardian = Guardian(link, pack_stop(), 0.25)
        beat_until(True)
        os.kill(guardian.pid, number)
        beat_until(False)
        beat_until(True)
        os.kill(guardian.pid, signal.SIGSTOP)
        guardian.release()
        emulator.until(lambda: guardian.wait(0))
    assert emulator.sent >= STOPS
