"""What the two Gazebos share: a child process that steps a world on request, over pipes."""

import os
import re
import subprocess
import tempfile
from abc import ABC, abstractmethod
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.errors import Error
from mppi_dk.gazebo.scan import Scan
from mppi_dk.gazebo.world import World
from mppi_dk.signals.episode import Episode

Self = TypeVar("Self", bound="Stepper")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")


def install_folder() -> Path:
    """Where the `install.sh` of either Gazebo puts it."""
    return Path(os.environ.get("MPPI_DK_GAZEBO") or "~/.cache/mppi-dk/gazebo").expanduser()


class Stepper(ABC):
    """A world in motion, with the interface of `plants.Simulation`. Close it, or use `with`."""

    collided = False
    """Whether it touched what it should not: anything but a floor, or anything at all in flight."""
    scan: Scan | None = None
    """The lidar's scan, if one came in the last period."""

    def __init__(self, world: World) -> None:
        self.world = world
        with ExitStack() as stack:
            home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mppi-dk-")))
            self._log = home / "gazebo.log"
            command, environment = self._prepare(home)
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=stack.enter_context(self._log.open("w")),
                env=environment,
                start_new_session=True,  # Ctrl-C is for us. The stepper ends with its input.
            )
            stack.callback(self._end)
            self.state = self._listen()
            self.close = stack.pop_all().close

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def place(self, state: ArrayLike) -> Array:
        """Put the robot in `state`, (n,), and give the state that Gazebo then reports."""
        return self._ask("place", self._widen(np.asarray(state) - self.world.offsets))

    def step(self, command: ArrayLike) -> Array:
        """Hold `command`, (m,), for one period, and give the new state."""
        return self._ask("step", self.world.efforts(np.asarray(command)))

    def run(self, start: Array, commands: Array) -> Episode:
        """What the robot does from `start`, (n,), under `commands`, (k, m)."""
        return Episode(np.array([self.place(start), *map(self.step, commands)]), commands)

    @abstractmethod
    def _prepare(self, home: Path) -> tuple[list[str], dict[str, str]]:
        """The process's command and environment. `home` is an empty folder for it."""

    def _widen(self, readings: Array) -> Array:
        """What the process needs to place the robot."""
        return readings

    def _read(self, answer: bytes) -> Array:
        """The readings in the process's answer."""
        return np.array(answer.split(), dtype=np.float64)

    def _ask(self, word: str, values: Array) -> Array:
        assert self._process.stdin
        if not np.isfinite(values).all():
            raise Error(f"Gazebo cannot {word} with {values.tolist()}. Give finite numbers.")
        with suppress(BrokenPipeError):
            self._process.stdin.write(" ".join([word, *map(repr, values.tolist()), "\n"]).encode())
            self._process.stdin.flush()
        self.state = self._listen()
        return self.state

    def _listen(self) -> Array:
        assert self._process.stdout
        if not (answer := self._process.stdout.readline()).endswith(b"\n"):
            said = _COLOUR.sub("", self._log.read_text(errors="replace")).strip()[-800:]
            raise Error(f"{self.world.path}: Gazebo stopped ({said}). Check the world.")
        return self.world.state(self._read(answer))

    def _end(self) -> None:
        with suppress(BrokenPipeError), self._process:
            self._process.kill()
