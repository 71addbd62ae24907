"""A UDP server that Unitree's SDK takes for a Go1."""

import dataclasses
import heapq
import itertools
import math
import select
import socket
from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from mppi_dk.errors import Error
from mppi_dk.go1.robot import Robot
from mppi_dk.go1.wire import PORT, Command, Remote, State, pack_state, unpack_command
from mppi_dk.task.settings import Settings

GYROSCOPE_NOISE = 0.002
"""In rad/s. As on a real robot, no two states are the same."""
FORGET = 1.0
"""Seconds of silence after which the client is sent no more states."""


class Conditions(Settings):
    """What can go wrong around the robot. All of it may change while it runs."""

    packet_loss: float = Field(0.0, ge=0, le=1)
    """The share of packets that is lost, each way. 1 cuts the link."""
    corruption: float = Field(0.0, ge=0, le=1)
    """The share of packets that has a bit flipped, each way."""
    latency: float = Field(0.0, ge=0, le=10)
    """Each packet is late by between half and all of these seconds, so some overtake others."""
    duplication: float = Field(0.0, ge=0, le=1)
    """The share of packets that arrives twice, each way."""
    cut: Literal["nothing", "commands", "states"] = "nothing"
    """Cuts the link in one direction."""
    damping: bool = False
    """The robot sinks to the floor and reports damping mode, as after an emergency stop."""
    battery: int = Field(90, ge=0, le=100)
    """The charge that it reports, in percent. 0 is unknown."""
    buttons: int = Field(0, ge=0, le=0xFFFF)
    """The remote's pressed buttons, a bit for each."""
    firmware: Literal["matching", "blank", "deaf", "stuck", "nan"] = "matching"
    """Firmware that does not match the SDK sends all-zero states (blank), or ignores commands
    (deaf). Firmware that has failed repeats one state (stuck), or reports NaN (nan)."""


class Channel:
    """One direction of the network."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._under_way: list[tuple[float, int, bytes]] = []
        self._count = itertools.count()

    def send(self, packet: bytes, now: float, conditions: Conditions) -> None:
        random = self._random
        for _ in range(1 + (random.random() < conditions.duplication)):
            if random.random() < conditions.packet_loss:
                continue
            damaged = bytearray(packet)
            if random.random() < conditions.corruption:
                damaged[random.integers(len(packet))] ^= 1 << int(random.integers(8))
            due = now + conditions.latency * random.uniform(0.5, 1)
            heapq.heappush(self._under_way, (due, next(self._count), bytes(damaged)))

    def arrivals(self, now: float) -> Iterator[bytes]:
        while self._under_way and self._under_way[0][0] <= now:
            yield heapq.heappop(self._under_way)[2]


class Emulator:
    """Serves one robot to the first address and port that send a valid packet, and to no other."""

    def __init__(self, robot: Robot, host: str = "127.0.0.1", port: int = PORT) -> None:
        self.robot = robot
        self.conditions = Conditions()
        self._random = np.random.default_rng(robot.settings.seed)
        self._commands = Channel(self._random)
        self._states = Channel(self._random)
        self._reported = State()
        self._client: tuple[str, int] | None = None
        self._heard = -math.inf
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind((host, port))
        except OSError as error:
            self.close()
            raise Error(
                f"the emulator cannot listen on {host}:{port}: {error.strerror}. "
                "Stop the emulator that runs there, or choose another host or port."
            ) from None

    @property
    def port(self) -> int:
        return int(self._socket.getsockname()[1])

    @property
    def connected(self) -> bool:
        return self.robot.time - self._heard < FORGET

    def pending(self, timeout: float = 0.0) -> bool:
        """Whether a packet is there, or comes within so many seconds."""
        return bool(select.select([self._socket], [], [], timeout)[0])

    def step(self, duration: float) -> None:
        """Take the commands that have come, move, and send a state."""
        robot = self.robot
        conditions = self.conditions
        while self.pending():
            packet, sender = self._socket.recvfrom(2048)
            command = unpack_command(packet)
            if command is not None and self._client in (None, sender):
                self._client = sender
                self._heard = robot.time
                self.on_sent(command)
                if conditions.cut != "commands":
                    self._commands.send(packet, robot.time, conditions)
        for packet in self._commands.arrivals(robot.time):
            command = unpack_command(packet)
            if command is not None and conditions.firmware not in ("blank", "deaf"):
                self.on_received(command)
        robot.damped = conditions.damping
        robot.advance(duration)
        if self._client and self.connected:
            if conditions.firmware != "stuck":
                self._reported = self._state()
            if conditions.cut != "states":
                self._states.send(pack_state(self._reported), robot.time, conditions)
            for packet in self._states.arrivals(robot.time):
                self._socket.sendto(packet, self._client)

    def on_sent(self, command: Command) -> None:
        """Called with each command of the client, before the network loses or delays it."""

    def on_received(self, command: Command) -> None:
        """Called with each command that reaches the robot."""
        self.robot.command = command

    def close(self) -> None:
        self._socket.close()

    def _state(self) -> State:
        conditions = self.conditions
        state = self.robot.report()
        if conditions.firmware == "blank":
            return State()
        return dataclasses.replace(
            state,
            gyroscope=tuple(self._random.normal(state.gyroscope, GYROSCOPE_NOISE).tolist()),
            velocity=(math.nan, 0.0, 0.0) if conditions.firmware == "nan" else state.velocity,
            charge=conditions.battery,
            remote=Remote(conditions.buttons),
            emulated=True,
        )
