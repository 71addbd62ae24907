"""The connection to a Go1, through the Python binding of Unitree's SDK."""

import importlib
import ipaddress
import math
import os
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from mppi_dk.errors import Error
from mppi_dk.go1.guardian import PERSISTENCE, STOP_PERIOD, STOPS
from mppi_dk.go1.wire import EMULATED, HIGH_LEVEL, PORT, Command, Remote, State

BINDINGS = "unitree_legged_sdk.robot_interface", "robot_interface"
STALL = 0.2
"""Seconds between two polls after which what has queued up is too old to believe."""
OWN_PORTS = range(61000, 65536)
"""Above those that Linux hands out, and far from those of the usual ROS domains."""
_FRESH, _DAMAGED = 0, -3


class Link:
    """Sends commands and polls for states. It never blocks, because the SDK would hold the GIL.

    Attributes:
        damaged: How many states were dropped for a bad checksum or a value that is not finite.
        socket: The SDK's own socket. The robot ignores what is sent from any other.
    """

    def __init__(self, robot_ip: str, robot_port: int = PORT, local_port: int = 0) -> None:
        _check_address(robot_ip)
        sdk = _binding()
        local_port = _free(local_port) if local_port else _usual_port(robot_ip, robot_port)
        self._udp = sdk.UDP(HIGH_LEVEL, local_port, robot_ip, robot_port)
        self.socket = _find_socket(local_port, (robot_ip, robot_port))
        self._command = sdk.HighCmd()
        self._state = sdk.HighState()
        self._udp.InitCmdData(self._command)
        self._polled = -math.inf
        self.damaged = 0

    def send(self, command: Command, expires: float = math.inf) -> None:
        """This succeeds even if nobody listens: only `receive` shows that the link is up.

        Nothing is sent after `expires`, on the monotonic clock. It is checked at the last moment,
        since a process that hangs with a command in hand must not undo its guardian's stop.
        """
        raw = self._command
        raw.mode = int(command.mode)
        raw.gaitType = command.gait
        raw.velocity = list(command.velocity[:2])  # The binding ignores writes to an element.
        raw.yawSpeed = command.velocity[2]
        self._udp.SetSend(raw)
        if time.monotonic() < expires:
            self._udp.Send()

    def receive(self, now: float) -> State | None:
        """The newest state, if one has come since the last call."""
        outcome = self._udp.Recv()
        stalled = now - self._polled > STALL
        self._polled = now
        self.damaged += outcome == _DAMAGED
        if outcome != _FRESH or stalled:
            return None
        self._udp.GetRecv(self._state)
        raw = self._state
        imu = self._state.imu
        state = State(
            quaternion=tuple(imu.quaternion),
            gyroscope=tuple(imu.gyroscope),
            accelerometer=tuple(imu.accelerometer),
            rpy=tuple(imu.rpy),
            charge=raw.bms.SOC,
            mode=raw.mode,
            position=tuple(raw.position),
            height=raw.bodyHeight,
            velocity=(*raw.velocity[:2], raw.yawSpeed),
            remote=Remote.unpack(bytes(raw.wirelessRemote)),
            emulated=tuple(raw.SN) == EMULATED,
        )
        inertial = state.quaternion + state.gyroscope + state.accelerometer + state.rpy
        if math.isfinite(sum(inertial + state.position + state.velocity)):
            return state
        self.damaged += 1
        return None

    def halt(self) -> None:
        """Send a stop many times, since any one packet may be lost."""
        for _ in range(STOPS):
            self.send(Command())
            time.sleep(STOP_PERIOD)


def _binding() -> Any:
    faults = []
    for name in BINDINGS:
        try:
            return importlib.import_module(name)
        except ImportError as error:
            faults.append(str(error))
    raise Error(
        f"Unitree's SDK cannot be imported ({'; '.join(faults)}). Run: pip install --no-deps "
        "unitree-legged-sdk==3.8.20231105, or put your own build of robot_interface on PYTHONPATH."
    )


def _check_address(robot_ip: str) -> None:
    try:
        address = ipaddress.IPv4Address(robot_ip)
    except ValueError:
        address = None
    if address is None or address.is_unspecified or address.is_multicast or address.is_reserved:
        raise Error(
            f"robot_ip is {robot_ip!r}. Set it to one robot's dotted IPv4 address, such as "
            "127.0.0.1 for the emulator; the SDK does not look up names."
        )


def _usual_port(robot_ip: str, robot_port: int) -> int:
    """The same one each time for one robot, which would ignore a bridge that came back on another.

    The last bridge's guardian may still hold it, so it is waited for.
    """
    port = OWN_PORTS[(17 * int(ipaddress.IPv4Address(robot_ip)) + robot_port) % len(OWN_PORTS)]
    deadline = time.monotonic() + 1.5 * PERSISTENCE
    while time.monotonic() < deadline:
        with suppress(Error):
            return _free(port)
        time.sleep(0.05)
    return _free(0)


def _free(port: int) -> int:
    """The port, or any for 0. The SDK would quietly take another in place of a busy one."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(("", port))
        except OSError as error:
            raise Error(
                f"local_port {port} cannot be used: {error.strerror}. Another bridge may be "
                "running, or its guardian may still be stopping the robot. Stop it, or try again."
            ) from None
        return int(probe.getsockname()[1])


def _find_socket(local_port: int, robot: tuple[str, int]) -> socket.socket:
    """The binding does not give its descriptor away, so it is looked for among the process's."""
    for entry in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            if os.readlink(entry).startswith("socket:"):  # noqa: PTH115 (it is not a path)
                found = socket.socket(fileno=os.dup(int(entry.name)))
                with found:
                    udp = (found.family, found.type) == (socket.AF_INET, socket.SOCK_DGRAM)
                    if udp and (found.getsockname()[1], found.getpeername()) == (local_port, robot):
                        return socket.socket(fileno=found.detach())
    raise Error(
        f"the SDK could not connect to {robot[0]}:{robot[1]} from port {local_port}. "
        "Check that this computer has an address in the robot's network."
    )
