"""The packets of the Go1's high-level UDP interface, as SDK 3.8 lays them out."""

import struct
import zlib
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from mppi_dk.arrays import Array

Velocity = tuple[float, float, float]
"""Forward and leftward in m/s, and the yaw rate in rad/s, in the body's frame."""
Vector = tuple[float, ...]
STILL: Velocity = (0.0, 0.0, 0.0)

HIGH_LEVEL = 0xEE
HEAD = bytes([0xFE, 0xEF, HIGH_LEVEL])
PORT = 8082
COMMAND_BYTES, STATE_BYTES = 129, 1087
EMULATED = struct.unpack("<2I", b"EMULATED")
"""The serial number in the emulator's states."""
TROT = 1
TROT_LOW: Velocity = (-1.1, -1.0, -4.0)
TROT_HIGH: Velocity = (1.5, 1.0, 4.0)
BUTTONS = (
    *("R1", "L1", "start", "select", "R2", "L2", "F1", "F2"),
    *("A", "B", "X", "Y", "up", "right", "down", "left"),
)
"""The remote's buttons, from the lowest bit."""

_REMOTE = struct.Struct("<2xH5f")
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Mode(IntEnum):
    IDLE = 0
    FORCE_STAND = 1
    WALK = 2
    LIE_DOWN = 5
    STAND_UP = 6
    DAMPING = 7
    RECOVER = 8


DOWN = Mode.LIE_DOWN, Mode.DAMPING
"""The modes of a robot that lies on the floor."""


@dataclass(frozen=True)
class Command:
    """What matters of a HighCmd. The default is a stop."""

    mode: int = Mode.IDLE
    velocity: Velocity = STILL

    @property
    def gait(self) -> int:
        return TROT if self.mode == Mode.WALK else 0


@dataclass(frozen=True)
class Remote:
    """The hand-held remote."""

    buttons: int = 0
    """A bit for each of `BUTTONS`."""
    sticks: Vector = (0.0, 0.0, 0.0, 0.0)
    """Left x, left y, right x and right y, each within 1."""

    @property
    def pressed(self) -> list[str]:
        return [name for bit, name in enumerate(BUTTONS) if self.buttons >> bit & 1]

    @classmethod
    def unpack(cls, data: bytes) -> "Remote":
        buttons, left_x, right_x, right_y, _, left_y = _REMOTE.unpack_from(data)
        return cls(buttons, (left_x, left_y, right_x, right_y))

    def pack(self) -> bytes:
        left_x, left_y, right_x, right_y = self.sticks
        return _REMOTE.pack(self.buttons, left_x, right_x, right_y, 0.0, left_y)


@dataclass(frozen=True)
class State:
    """What matters of a HighState. The default is what mismatched firmware sends: all zeros."""

    quaternion: Vector = (0.0, 0.0, 0.0, 0.0)
    """w, x, y, z"""
    gyroscope: Vector = STILL
    accelerometer: Vector = STILL
    rpy: Vector = STILL
    charge: int = 0
    """The battery's, in percent. Zero means unknown."""
    mode: int = Mode.IDLE
    position: Vector = STILL
    """In a frame that was fixed at power-on, and drifts."""
    height: float = 0.0
    velocity: Velocity = STILL
    remote: Remote = Remote()
    emulated: bool = False

    @property
    def blank(self) -> bool:
        return not any(self.quaternion + self.rpy + self.position + self.accelerometer)

    @property
    def planar(self) -> Array:
        """x, y, yaw, vx, vy and wz."""
        return np.array([*self.position[:2], self.rpy[2], *self.velocity])


def crc(packet: bytes) -> int:
    """CRC-32/MPEG-2 of a packet's little-endian words, but for the last whole one.

    zlib has the same polynomial with every bit mirrored, and inverts its result.
    """
    count = len(packet) // 4 - 1
    words = struct.pack(f">{count}I", *struct.unpack_from(f"<{count}I", packet))
    mirrored = zlib.crc32(words.translate(_MIRRORED)) ^ 0xFFFFFFFF
    return int(f"{mirrored:032b}"[::-1], 2)


def unpack_command(packet: bytes) -> Command | None:
    """The command in a HighCmd, or None if the packet is anything else, or damaged."""
    if len(packet) != COMMAND_BYTES or not packet.startswith(HEAD):
        return None
    if int.from_bytes(packet[-4:], "little") != crc(packet):
        return None
    return Command(packet[22], struct.unpack_from("<3f", packet, 53))


def pack_stop() -> bytes:
    """The HighCmd of an idle robot, as the SDK makes it."""
    packet = HEAD.ljust(COMMAND_BYTES, b"\0")
    return packet[:-4] + crc(packet).to_bytes(4, "little")


def pack_state(state: State) -> bytes:
    """A HighState that the SDK accepts."""
    packet = bytearray(HEAD.ljust(STATE_BYTES, b"\0"))
    if state.emulated:
        struct.pack_into("<2I", packet, 4, *EMULATED)
    imu = *state.quaternion, *state.gyroscope, *state.accelerometer, *state.rpy
    struct.pack_into("<13f", packet, 22, *imu)
    packet[838] = state.charge
    packet[885] = state.mode
    packet[890] = Command(state.mode).gait
    vx, vy, wz = state.velocity
    struct.pack_into("<8f", packet, 895, *state.position, state.height, vx, vy, 0.0, wz)
    packet[1039 : 1039 + _REMOTE.size] = state.remote.pack()
    masked = (crc(bytes(packet)) ^ 0xEDCAB9DE).to_bytes(4, "little")
    packet[-4:] = masked[1:] + masked[:1]  # Rotated right by 8 bits.
    return bytes(packet)
