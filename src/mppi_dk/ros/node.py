"""What every node shares: typed parameters, the task, diagnostics and a clean exit."""

import gc
import os
import re
import signal
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import wraps
from queue import SimpleQueue
from typing import Any, ClassVar, TypeVar

import rclpy
import rclpy.node
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from pydantic import ValidationError
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions

from mppi_dk.control.health import Health, Level
from mppi_dk.errors import Error, InputError, unknown
from mppi_dk.ros.launching.launcher import HELD
from mppi_dk.ros.listener import LATCHED as LATCHED
from mppi_dk.ros.listener import Callback, Listener
from mppi_dk.ros.listener import sensor_qos as sensor_qos
from mppi_dk.task import Task, load_task, parse_overrides
from mppi_dk.task.settings import Settings, explain

try:
    from rclpy.experimental import EventsExecutor
except ImportError:  # Before rclpy 7.1.5.
    EventsExecutor = SingleThreadedExecutor

T = TypeVar("T")


class TaskParameters(Settings):
    """The parameters of a node that works on a task."""

    task: str
    """A shipped task's name, or the path of a task file."""
    set: str = ""
    """Changes to the task, as in `mppi.samples=2000 ros.stamped=false`."""

    def load(self) -> Task:
        assignments = re.split(r"\s+(?=[\w.]+=)", self.set.strip()) if self.set.strip() else []
        return load_task(self.task, parse_overrides(assignments))


class Node(rclpy.node.Node):  # type: ignore[misc]
    """A node whose parameters are the fields of a settings class, described by their docstrings.

    Attributes:
        parameters: Their checked values.
        task: The task that they name, if they are `TaskParameters`.
    """

    live: ClassVar[tuple[str, ...]] = ()
    """The parameters that may change while the node runs. The others are read-only."""
    event_driven: ClassVar[bool] = False
    """Use rclpy's events executor, which spends a twentieth of the time on a callback. It serves
    plain subscriptions, timers and services only."""
    punctual: ClassVar[bool] = False
    """Keep off Fast DDS's shared memory, which can block a `publish` for a third of a second when
    another process starts."""
    parameters: Any
    task: Task

    def __init__(self, name: str, kind: type[Settings]) -> None:
        if self.punctual:
            os.environ.setdefault("FASTDDS_BUILTIN_TRANSPORTS", "UDPv4")
        super().__init__(name)
        given = {}
        for key, field in kind.model_fields.items():
            default = None if field.is_required() else field.default
            value = self.declare(key, default, field.description, live=key in self.live)
            if value is None and field.is_required():
                raise InputError(f"the parameter {key} is required. {field.description}")
            given[key] = value
        self.parameters = _checked(kind, given)
        if isinstance(self.parameters, TaskParameters):
            self.task = self.load_task()
        self.finished = False
        """Set it to end the process."""
        self._reported: Health | None = None
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._worker = ThreadPoolExecutor(1)
        self._results: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._failure: Exception | None = None
        self._listeners: list[Listener] = []
        self.every(0.5, self.report)

    def load_task(self) -> Task:
        """The task to work on, from the `TaskParameters`."""
        task: Task = self.parameters.load()
        return task

    def health(self) -> Health:
        """What `/diagnostics` says of this node."""
        return Health(Level.OK, "running")

    def reconfigure(self, parameters: Any, changes: Mapping[str, Any]) -> None:
        """Take new values of live parameters, or raise an `Error` to reject them."""

    def close(self) -> None:
        """Called at any exit, also after an exception, while publishers still work."""

    def declare(self, name: str, default: Any, description: str | None, live: bool) -> Any:
        """Declare a parameter, and give its value. Its type is checked by whoever reads it."""
        text = " ".join((description or "").split())
        about = ParameterDescriptor(description=text, read_only=not live, dynamic_typing=True)
        default = list(default) if isinstance(default, tuple) else default
        return self.declare_parameter(name, default, about).value

    def was_given(self, name: str) -> bool:
        """Whether a parameter got a value when the node was started."""
        return name in self._parameter_overrides

    def now(self) -> float:
        """Seconds on the node's clock, which is `/clock` under `use_sim_time`."""
        return float(self.get_clock().now().nanoseconds * 1e-9)

    def every(self, seconds: float, callback: Callable[[], None]) -> Any:
        """A timer that keeps going when the node's clock pauses or jumps."""
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        return self.create_timer(seconds, self.guarded(callback), clock=steady)

    def publisher(self, kind: type, topic: str, qos: QoSProfile | int = 10) -> Any:
        """A publisher on a topic that the task's `ros.topics` may rename."""
        return self.create_publisher(kind, self.task.ros.topic(topic), qos)

    def subscribe(
        self,
        kind: type,
        topic: str,
        callback: Callable[[Any], None],
        qos: QoSProfile | int,
        **options: Any,
    ) -> Any:
        """A subscription to a topic that the task's `ros.topics` may rename."""
        name = self.task.ros.topic(topic)
        return self.create_subscription(kind, name, self.guarded(callback), qos, **options)

    def subscribe_any(
        self, kinds: Sequence[type], topic: str, callback: Callback, qos: QoSProfile
    ) -> Listener:
        """Subscribe in whichever of these types the topic is published."""
        self._listeners.append(Listener(self, kinds, topic, callback, qos))
        return self._listeners[-1]

    def subscribe_latched(
        self,
        kind: type | Sequence[type],
        topic: str,
        callback: Callback,
        on_latched: Callable[[], None] = lambda: None,
    ) -> None:
        """Get a latched topic's last message, and also what any other publisher sends."""
        kinds = kind if isinstance(kind, Sequence) else [kind]
        self._listeners.append(
            Listener(self, kinds, topic, callback, QoSProfile(depth=10), on_latched)
        )

    def in_background(self, work: Callable[[], T], then: Callable[[Future[T]], None]) -> Future[T]:
        """Do `work` on another thread, after any earlier work; call `then` among the callbacks."""
        future = self._worker.submit(work)
        future.add_done_callback(lambda done: self._results.put(lambda: then(done)))
        return future

    def report(self) -> None:
        """Publish `health` now, and log it if it has changed."""
        health = self.health()
        name = self.get_fully_qualified_name()
        if self._reported is None or health[:2] != self._reported[:2]:
            if health.level is Level.OK:
                self.get_logger().info(health.message)
            elif health.level is Level.WARN:
                self.get_logger().warning(health.message)
            else:
                self.get_logger().error(health.message)
        self._reported = health
        values = [
            KeyValue(key=key, value=f"{value:.6g}" if isinstance(value, float) else str(value))
            for key, value in health.values.items()
        ]
        status = DiagnosticStatus(
            level=bytes([health.level]), name=name, message=health.message, values=values
        )
        status.hardware_id = self.task.name if hasattr(self, "task") else name
        message = DiagnosticArray(status=[status])
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    def run(self, interrupted: Callable[[], bool]) -> None:
        """Serve callbacks until the node has finished or is interrupted, and then close it."""
        executor = EventsExecutor() if self.event_driven else SingleThreadedExecutor()
        try:
            self._check_names()
            self.add_on_set_parameters_callback(self._on_parameters)
            if self._listeners:
                self._adapt()
                self.every(0.2, self._adapt)
            executor.add_node(self)
            gc.freeze()  # Or a full collection would search all that was imported, between steps.
            while not (self.finished or interrupted()):
                executor.spin_once(timeout_sec=0.1)
                if self._failure:
                    raise self._failure
                while not self._results.empty():
                    self._results.get()()
        finally:
            self.finished = True
            self.close()
            time.sleep(0.05)  # Lets the last messages, such as a stop, reach their readers.
            self._worker.shutdown(cancel_futures=True)
            executor.shutdown()

    def guarded(self, callback: Callable[..., None]) -> Callable[..., None]:
        """The events executor would print a traceback for an `Error`, so `run` raises it."""

        @wraps(callback)  # rclpy chooses what to pass by the signature.
        def call(*message: Any) -> None:
            try:
                callback(*message)
            except Error as error:
                self._failure = error

        return call

    def _adapt(self) -> None:
        for listener in self._listeners:
            listener.adapt()

    def _check_names(self) -> None:
        """One parameter file often serves several nodes, so a stray name is only a warning."""
        declared = self.get_parameters_by_prefix("")
        for name in self._parameter_overrides.keys() - declared.keys():
            self.get_logger().warning(f"ignored: {unknown('parameter', name, declared)}")

    def _on_parameters(self, changed: list[Any]) -> SetParametersResult:
        changes = {parameter.name: parameter.value for parameter in changed}
        kind = type(self.parameters)
        ours = {name: value for name, value in changes.items() if name in kind.model_fields}
        try:
            parameters = _checked(kind, dict(self.parameters) | ours)
            self.reconfigure(parameters, changes)
        except Error as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.parameters = parameters
        return SetParametersResult(successful=True)


def _checked(kind: type[Settings], values: Mapping[str, Any]) -> Settings:
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        raise InputError(f"parameter {explain(error)}") from None


def spin(make: Callable[[], Node]) -> None:
    """Be a node's process. SIGINT and SIGTERM end it with status 0, an `Error` with 2."""
    signals: list[int] = []
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        if number != signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN:  # nohup
            signal.signal(number, lambda caught, frame: signals.append(caught))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, HELD)
    if signals:
        return
    try:
        try:
            rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise InputError(f"ROS did not start: {error}") from None
        node = make()
        try:
            node.run(lambda: bool(signals))
        finally:
            node.destroy_node()
    except Error as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        rclpy.try_shutdown()
        for number in signal.SIGINT, signal.SIGTERM:  # A second one must not cut the exit short.
            signal.signal(number, signal.SIG_IGN)
