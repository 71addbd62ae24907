"""The child process that steps a world on request, over pipes."""

import re
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import Error

_COLOUR = re.compile(r"\x1b\[[\d;]*m")


class Stepper:
    """It answers with a line when it has started, and with another for each request.

    Args:
        log: A new file for what Gazebo prints.
        world: The world's file, for messages.
    """

    def __init__(
        self, command: list[str], environment: dict[str, str], log: Path, world: Path
    ) -> None:
        self._log = log
        self._world = world
        with log.open("w") as errors:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                env=environment,
                start_new_session=True,  # Ctrl-C is for us. The stepper ends with its input.
            )

    def ask(self, word: str, values: Array) -> bytes:
        assert self._process.stdin
        if not np.isfinite(values).all():
            raise Error(f"Gazebo cannot {word} with {values.tolist()}. Give finite numbers.")
        with suppress(BrokenPipeError):
            self._process.stdin.write(" ".join([word, *map(repr, values.tolist()), "\n"]).encode())
            self._process.stdin.flush()
        return self.listen()

    def listen(self) -> bytes:
        assert self._process.stdout
        answer: bytes = self._process.stdout.readline()
        if not answer.endswith(b"\n"):
            said = _COLOUR.sub("", self._log.read_text(errors="replace")).strip()[-800:]
            raise Error(f"{self._world}: Gazebo stopped ({said}). Check the world.")
        return answer

    def close(self) -> None:
        with suppress(BrokenPipeError), self._process:
            self._process.kill()
