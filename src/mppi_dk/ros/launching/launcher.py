"""Starting, watching and stopping the processes of a launch."""

import fcntl
import json
import os
import random
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from mppi_dk.ros.launching.description import LaunchError, Process

DOMAINS = range(20, 102)
"""Lower ones are the usual choices for robots; higher ones collide with ephemeral ports."""
GRACE = 10.0
"""Seconds that processes get to exit on SIGINT, before they are killed."""
HELD = signal.SIGINT, signal.SIGTERM
"""A node starts with these blocked, until its handlers are in place. Some compiled modules swallow
a KeyboardInterrupt while they are imported, and the node would then run on."""

_held = ExitStack()


def isolation() -> dict[str, str]:
    """Environment variables that keep a graph on this computer, in a domain of its own.

    The domain is held until this process ends, or for the block of `isolated`.
    """
    return _held.enter_context(isolated())


@contextmanager
def isolated() -> Iterator[dict[str, str]]:
    usual = os.environ.get("ROS_DOMAIN_ID")
    for domain in random.sample(DOMAINS, len(DOMAINS)):
        with ExitStack() as stack:
            path = Path(tempfile.gettempdir()) / f"mppi-dk-domain-{domain}.lock"
            try:
                stack.callback(os.close, lock := os.open(path, os.O_CREAT | os.O_NOFOLLOW, 0o644))
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                with socket.socket(type=socket.SOCK_DGRAM) as probe:
                    probe.bind(("127.0.0.1", 7410 + 250 * domain))  # A domain's first node has it.
            except OSError:
                continue
            if str(domain) != usual:
                yield {
                    "ROS_DOMAIN_ID": str(domain),
                    "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
                    "ROS_STATIC_PEERS": "",
                    "ROS_DISCOVERY_SERVER": "",
                    # Humble knows no range. Later releases warn of this older name.
                    **({"ROS_LOCALHOST_ONLY": "1"} if os.getenv("ROS_DISTRO") == "humble" else {}),
                }
                return
    raise LaunchError(f"found no free ROS domain. Check that {path.parent} can be written.")


class Launch:
    """Running processes. Leaving its `with` block stops them.

    Args:
        environment: Variables for them, besides ours.
        output: A file for what they print. Unset: our own output.
    """

    def __init__(
        self, environment: Mapping[str, str] | None = None, output: IO[Any] | None = None
    ) -> None:
        # A node's matrices are small, and a pool of BLAS threads would only spin.
        self._environment = {"OMP_NUM_THREADS": "1", **os.environ, **(environment or {})}
        self._output = output
        self._folder = tempfile.TemporaryDirectory(prefix="mppi-dk-")
        self.started: list[tuple[Process, subprocess.Popen[bytes]]] = []

    def __enter__(self) -> "Launch":
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def start(self, process: Process) -> "subprocess.Popen[bytes]":
        command = list(process.command)
        if process.parameters:
            path = Path(self._folder.name) / f"{len(self.started)}.yaml"
            values = {"/**": {"ros__parameters": process.parameters}}
            path.write_text(json.dumps(values, ensure_ascii=False, default=str), "utf-8")
            command += ["--params-file", str(path)]
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, () if process.parameters is None else HELD)
        try:
            child = subprocess.Popen(
                command,
                env=self._environment | process.environment,
                stdin=subprocess.DEVNULL,
                stdout=self._output,
                stderr=self._output,
            )
        except OSError as error:
            raise LaunchError(f"{command[0]}: cannot be run ({error.strerror}).") from None
        else:
            self.started.append((process, child))
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return child

    @property
    def over(self) -> bool:
        """Whether all have exited, or a required one has, or one has refused its input."""
        ended = [process for process, child in self.started if child.poll() is not None]
        refused = 2 in self.failures.values()
        return refused or len(ended) == len(self.started) or any(each.required for each in ended)

    @property
    def failures(self) -> dict[str, int]:
        """The exit status of each process that has failed, by name."""
        return {process.name: code for process, child in self.started if (code := child.poll())}

    def stop(self) -> None:
        for _, child in self.started:
            child.send_signal(signal.SIGINT)
        deadline = time.monotonic() + GRACE
        for _, child in self.started:
            with suppress(subprocess.TimeoutExpired):
                child.wait(max(deadline - time.monotonic(), 0))
            child.kill()
            child.wait()
        self._folder.cleanup()


def run(processes: Sequence[Process]) -> dict[str, int]:
    """Run them until the launch is over or we get a signal. Gives the failures before that."""
    signals: list[int] = []
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda caught, frame: signals.append(caught))
    with Launch() as launch:
        for process in processes:
            launch.start(process)
        while not (signals or launch.over):
            time.sleep(0.05)
        return {} if signals else launch.failures
