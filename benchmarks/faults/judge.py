"""The robot's side. It knows what came to its port and what its legs did, and asks no node."""

import fcntl
import math
import struct
import threading
import time
from contextlib import suppress

from mppi_dk.go1.emulator import Emulator
from mppi_dk.go1.robot import Robot, RobotSettings
from mppi_dk.go1.wire import Mode

PERIOD, CATCH_UP = 0.01, 0.1
LIMITS = 0.8, 0.5, 1.0
"""The default `max_velocity`. It is written again here, since the judge trusts no setting."""
STEP = 0.15, 0.15, 0.3
"""The most that the default `max_acceleration` lets one packet differ from the last."""
SIOCGSTAMP = 0x8906


class Judge(Emulator):
    """An emulator on a thread of its own, in real time.

    Attributes:
        sent: Each command of the robot's one client, with the kernel's time of its arrival. This
            is before the emulated network loses or delays it.
        unlawful: Those that were out of limits.
        postures: Whether the operator has asked the robot to stand up.
        lag: The most seconds that this thread was late. It shows how busy the computer is.
    """

    def __init__(self, seed):
        super().__init__(Robot(RobotSettings(seed=seed)), port=0)
        self.sent, self.unlawful, self.postures, self.lag, self.speed = [], [], False, 0.0, 0.0
        self.packets, self._last, self._running = 0, (0, 0, 0), True
        with suppress(FileNotFoundError):  # The first call only turns the stamps on.
            self._arrival()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def on_sent(self, command):
        self.packets += 1
        self.sent.append((self._arrival(), command))
        axes = list(zip(command.velocity, self._last, LIMITS, STEP, strict=True))
        slow = all(abs(value) <= limit + 1e-6 for value, _, limit, _ in axes)
        smooth = all(abs(value - last) <= step + 1e-6 for value, last, _, step in axes)
        asked = command.mode in (Mode.IDLE, Mode.WALK) or (self.postures and self.speed < 0.2)
        if not (slow and asked and (smooth or not any(command.velocity))):
            self.unlawful.append(command)
        self._last = command.velocity

    @property
    def walking(self):
        return self.speed > 0.4 and bool(self.sent) and self.sent[-1][1].velocity[0] > 0.6

    @property
    def standing(self):
        return not self.robot.stepping and self.speed < 0.1 and not any(self.robot.command.velocity)

    def stopped_at(self, end):
        """When the unbroken run of stops began that lasted until `end`. Silence is no stop."""
        began = math.inf
        for arrival, command in list(self.sent):
            if arrival <= end:
                began = math.inf if any(command.velocity) else min(began, arrival)
        return began

    def told_to_walk(self, start, end):
        return any(start <= at < end and each.mode == Mode.WALK for at, each in list(self.sent))

    def close(self):
        self._running = False
        self._thread.join()
        super().close()

    def _arrival(self):
        seconds, micros = struct.unpack("ll", fcntl.ioctl(self._socket, SIOCGSTAMP, bytes(16)))
        return seconds + 1e-6 * micros

    def _serve(self):
        due = time.monotonic()
        while self._running:
            late = time.monotonic() - due
            time.sleep(max(-late, 0))
            self.lag, due = max(self.lag, late), due + PERIOD + max(late - CATCH_UP, 0)
            self.step(PERIOD)
            self.speed = math.hypot(*self.robot.truth[3:5])
