"""`trainer`: learns from the topics while the robot runs, and publishes each better model."""

import array
import math
import os
import threading
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, UInt8MultiArray
from std_srvs.srv import Trigger

from mppi_dk import Model, load_model, save_model
from mppi_dk.commissioning.replay_buffer import ReplayBuffer
from mppi_dk.commissioning.retraining import LEAST_NEW, Outcome, improve
from mppi_dk.control.health import Health, Level
from mppi_dk.errors import Error, TrainingError, needs_extra
from mppi_dk.koopman import to_bytes
from mppi_dk.ros import messages
from mppi_dk.ros.node import LATCHED, Node, TaskParameters, sensor_qos, spin
from mppi_dk.training import collect, train

QUEUE = 2000


class Parameters(TaskParameters):
    model: str = ""
    """The file of the model that the controller starts with, which a new one must beat."""
    out: str = ""
    """A file that each published model is written to."""
    source: Literal["topics", "simulator"] = "topics"
    """With `simulator`, the first model is learned at once, from the task's simulator."""
    period: NonNegativeFloat = 0.0
    """Seconds between trainings. 0: only on `~/train`, and when the explorer has finished."""
    buffer: float = Field(1200.0, gt=0, le=36_000)
    """The most seconds of motion that it keeps."""
    seed: NonNegativeInt = 0
    """Seeds the training."""


class Trainer(Node):
    live = ("period",)
    event_driven = True
    parameters: Parameters

    def __init__(self) -> None:
        super().__init__("trainer", Parameters)
        with needs_extra("train"):
            if find_spec("torch") is None:
                raise ModuleNotFoundError(name="torch")
        task = self.task
        given = self.parameters
        self._current: Model | None = None
        if given.model:
            self._current = load_model(Path(given.model).expanduser())
            self._current.check_fits(task)
        self._buffer = ReplayBuffer(task, given.buffer)
        self._until = -math.inf
        self._tried = -math.inf
        self._training = False
        self._exploring = False
        self._iteration = self._published = 0
        self._rested = math.inf
        self._last = Health(Level.OK, "gathering")
        self._models = self.publisher(UInt8MultiArray, "model", LATCHED)
        self.subscribe(JointState, "task_state", self._on_state, sensor_qos(QUEUE))
        for applied in False, True:
            form = messages.Commands(task, applied)
            receive = partial(self._on_command, form, applied)
            self.subscribe_any(form.kinds, form.topic, receive, sensor_qos(QUEUE))
        self.subscribe(Bool, "exploring", self._on_exploring, LATCHED)
        self.create_service(Trigger, "~/train", self._on_request)
        self.every(0.5, self._on_tick)
        if given.source == "simulator":
            self._start(simulated=True)

    def _on_state(self, message: JointState) -> None:
        with suppress(Error):  # The controller reports such states.
            state = messages.read_named(message, self.task.state_names)
            now = self.now()
            self._buffer.add_state(now, messages.seconds(message.header.stamp) or now, state)

    def _on_command(self, form: messages.Commands, applied: bool, message: Any) -> None:
        stamp = messages.seconds(message.header.stamp) if hasattr(message, "header") else None
        self._buffer.add_command(self.now(), stamp, form.read(message), applied)

    def _on_exploring(self, message: Bool) -> None:
        finished = self._exploring and not message.data
        self._exploring = message.data
        if finished and not self._training:
            self._start()

    def _on_request(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._training:
            return Trigger.Response(success=False, message="it is training already")
        self._start()
        seconds = self._buffer.seconds
        return Trigger.Response(
            success=True, message=f"training on {seconds:.0f} s; see /diagnostics"
        )

    def _on_tick(self) -> None:
        if now := self.now():
            self._rested = now if self._training or self._exploring else min(self._rested, now)
        if 0 < self.parameters.period <= now - self._rested:
            self._rested = now
            if self._buffer.seconds_since(self._tried) >= LEAST_NEW:
                self._start()

    def _start(self, simulated: bool = False) -> None:
        task = self.task
        seed = self.parameters.seed
        seen = self._buffer.snapshot()
        self._tried = seen.states[-1][0] if seen.states else -math.inf

        def work() -> Outcome:
            with suppress(OSError):  # Control comes first on a shared computer.
                os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), 5)
            if simulated:
                model = train(task, collect(task, seed), seed, self._on_progress)
                return Outcome(model, "a model of the simulator")
            return improve(task, seen, self._current, self._until, seed, self._on_progress)

        self._training = True
        self._iteration = 0
        self.in_background(work, self._on_trained)

    def _on_progress(self, iteration: int, loss: float) -> None:
        self._iteration = iteration
        if self.finished:
            raise TrainingError("interrupted")

    def _on_trained(self, result: Future[Outcome]) -> None:
        self._training = False
        try:
            outcome = result.result()
            level = Level.OK if outcome.model or self._current else Level.WARN
            self._last = Health(level, f"{'published ' * bool(outcome.model)}{outcome.verdict}")
            if outcome.model:
                self._current = outcome.model
                self._until = outcome.until
                self._published += 1
                self._models.publish(
                    UInt8MultiArray(data=array.array("B", to_bytes(outcome.model)))
                )
                if self.parameters.out:
                    save_model(outcome.model, Path(self.parameters.out).expanduser())
        except Error as error:
            self._last = Health(Level.WARN, str(error))
        self.report()

    def health(self) -> Health:
        values = {"seconds": self._buffer.seconds, "published": self._published}
        if self._training:
            return Health(Level.OK, "training", values | {"iteration": self._iteration})
        return self._last._replace(values=values)


def main() -> None:
    spin(Trainer)


if __name__ == "__main__":
    main()
