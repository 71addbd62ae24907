"""A second, tiny process that stops the robot if the bridge is killed, crashes or hangs.

The robot answers only the first address and port that it heard, so the guardian sends on the
bridge's own socket. It runs this file alone, so the file imports nothing but the standard library.
"""

import math
import os
import select
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

STOPS, STOP_PERIOD = 30, 0.01
"""How many stop packets end a connection, since any one may be lost, and the seconds between."""
PERSISTENCE = 10.0
"""The most seconds that it outlives the bridge, if no state says that the robot stands."""
_ATTITUDE, _MODE, _WALK = slice(22, 38), 885, 2
"""Where a HighState has its quaternion, which is zero only in a blank one, and its mode; and the
mode of a robot that walks."""


class Guardian:
    """Sends `stop` on `link` when we die, and while `beat` is more than `silence` seconds overdue.

    It answers each beat. One that has died or has stopped answering is replaced.
    """

    def __init__(self, link: socket.socket, stop: bytes, silence: float) -> None:
        self._link = link
        self._stop = stop
        self._silence = silence
        self._start()

    @property
    def ready(self) -> bool:
        """Whether it stands guard. A new one does not until it has answered."""
        return self._answered

    @property
    def pid(self) -> int:
        return self._process.pid

    def beat(self, now: float) -> None:
        """Say that we are alive, at so many real seconds."""
        try:
            with suppress(BlockingIOError):
                if self._beats.recv(65536):
                    self._answered = True
                    self._asked = math.inf
            with suppress(BlockingIOError):
                self._beats.send(b".")
            self._asked = min(self._asked, now)
            lost = self._answered and now - self._asked > self._silence
        except ConnectionError:
            lost = True
        if lost:
            self._process.kill()
            self._beats.close()
            self._start()

    def release(self) -> None:
        """Let it stop the robot, as if we had died. It then ends by itself."""
        self._beats.close()

    def wait(self, seconds: float) -> bool:
        """Whether it has ended within that time."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)
        self._process.send_signal(signal.SIGCONT)  # A frozen one would hold the port for ever.
        return self._process.returncode is not None

    def _start(self) -> None:
        self._beats, theirs = socket.socketpair()
        self._beats.setblocking(False)
        self._answered = False
        self._asked = math.inf
        descriptor = self._link.fileno()
        words = sys.executable, "-I", "-S", __file__, descriptor, self._stop.hex(), self._silence
        with theirs:
            self._process = subprocess.Popen(
                [str(word) for word in words],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,  # Or whoever reads our output would wait for its end.
                pass_fds=[descriptor],
                start_new_session=True,  # A signal to our whole group must not end it too.
            )


def _watch(link: socket.socket, stop: bytes, silence: float) -> None:
    """Until the bridge is gone."""
    patience = None  # Until the first beat.
    with suppress(ConnectionError):
        while True:
            if not select.select([0], [], [], patience)[0]:
                with suppress(OSError):
                    link.send(stop)
                patience = STOP_PERIOD
            elif os.read(0, 65536):
                os.write(0, b".")
                patience = silence
            else:
                return


def _halt(link: socket.socket, stop: bytes) -> None:
    """The link may be down just now, so it goes on until it hears that no more stops are needed."""
    for count in range(round(PERSISTENCE / STOP_PERIOD)):
        needless = False
        try:
            link.send(stop)
            time.sleep(STOP_PERIOD)
            while True:
                state = link.recv(2048, socket.MSG_DONTWAIT)
                needless = len(state) > _MODE and any(state[_ATTITUDE]) and state[_MODE] != _WALK
        except BlockingIOError:
            pass
        except OSError as error:
            needless = isinstance(error, ConnectionRefusedError)  # Nothing listens there.
            time.sleep(STOP_PERIOD)
        if needless and count >= STOPS:
            return


def _main(descriptor: str, stop: str, silence: str) -> None:
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:  # systemd signals every process.
        signal.signal(number, signal.SIG_IGN)
    link = socket.socket(fileno=int(descriptor))
    _watch(link, bytes.fromhex(stop), float(silence))
    _halt(link, bytes.fromhex(stop))


if __name__ == "__main__":
    _main(*sys.argv[1:])
