"""A real ROS graph for each test: a domain of its own, node processes, and a probe among them."""

import time
from contextlib import ExitStack

import numpy as np
import pytest

from mppi_dk import load_task
from mppi_dk.plants import make_simulation
from mppi_dk.ros.launching import description
from mppi_dk.ros.launching.launcher import Launch

PATIENCE = 120
"""Seconds that a test waits for a condition. Only a failing test waits that long."""
DROPPED = "client will not receive response"


class Graph:
    """`probe` is an rclpy node. Its callbacks run only while the test is in `until`."""

    def __init__(self, probe, executor, launch, log):
        from diagnostic_msgs.msg import DiagnosticArray

        self.probe, self._executor, self._launch, self._log = probe, executor, launch, log
        self.diagnostics = []
        probe.create_subscription(
            DiagnosticArray, "/diagnostics", lambda got: self.diagnostics.extend(got.status), 100
        )

    def node(self, executable, *remaps, **parameters):
        """Start one of our nodes, and give its Popen."""
        return self._launch.start(description.node_process(executable, parameters, *remaps))

    def launch(self, file, **arguments):
        """Start a launch file's processes, and give each Popen by name. Each lives on its own."""
        given = {name: str(value) for name, value in arguments.items()}
        processes = description.describe(description.find_launch_file(str(file)), given)
        return {process.name: self._launch.start(process) for process in processes}

    @property
    def output(self):
        """All that the processes have printed."""
        return self._log.read_text(errors="replace")

    def until(self, condition, timeout=PATIENCE):
        """Serve the probe until `condition()` gives something true, and give that."""
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            # A process that a test kills has a negative status, and is no surprise.
            crashed = 1 in self._launch.failures.values()
            assert not crashed and time.monotonic() < deadline, self.output[-4000:]
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def listen(self, kind, topic, qos=1000):
        """A list that grows by each message on the topic."""
        received = []
        self.probe.create_subscription(kind, topic, received.append, qos)
        return received

    def publisher(self, kind, topic, qos=10, readers=1):
        """A publisher, once that many subscriptions have found it."""
        publisher = self.probe.create_publisher(kind, topic, qos)
        self.until(lambda: publisher.get_subscription_count() >= readers)
        return publisher

    def call(self, kind, service, **fields):
        """A service's response."""
        client = self.probe.create_client(kind, service)
        self.until(client.service_is_ready)
        return self.answer(lambda: client.call_async(kind.Request(**fields)))

    def answer(self, ask):
        """The result of the future that `ask()` gives. Fast DDS drops a response for a client that
        the server has not yet found, and says so. Only then is it asked again."""
        dropped, future = self.output.count(DROPPED), ask()
        self.until(lambda: future.done() or self.output.count(DROPPED) > dropped)
        return future.result() if future.done() else self.answer(ask)

    def set_parameter(self, node, name, value):
        """The result, with `successful` and `reason`."""
        from rcl_interfaces.srv import SetParameters
        from rclpy.parameter import Parameter

        change = Parameter(name, value=value).to_parameter_msg()
        return self.call(SetParameters, f"{node}/set_parameters", parameters=[change]).results[0]

    def says(self, node, text):
        """Wait until a node's diagnostics hold the text from now on, and give their values."""
        start, name = len(self.diagnostics), f"/{node.lstrip('/')}"
        found = self.until(
            lambda: [s for s in self.diagnostics[start:] if s.name == name and text in s.message]
        )
        return {"message": found[0].message} | {pair.key: pair.value for pair in found[0].values}


class Driven:
    """The controller's process, with the test as its robot and its clock. Time passes only in
    `until`, and waits for the controller while that drives.

    Attributes:
        rows: The time and the state of each period.
    """

    def __init__(self, graph, task, **parameters):
        from rosgraph_msgs.msg import Clock
        from sensor_msgs.msg import JointState

        from mppi_dk.ros import messages

        self.graph = graph
        self.task = load_task(task)
        self.simulation = make_simulation(self.task)
        self.now = 100.0
        self.rows = []
        self.process = graph.node("controller", task=task, use_sim_time=True, **parameters)
        self._commands = messages.Commands(self.task)
        self._heard = graph.listen(self._commands.kind, self._commands.topic)
        self._clock = graph.publisher(Clock, "/clock")
        self._states = graph.publisher(JointState, "task_state")
        self._answered = False
        self.says("waiting for a goal")

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < deadline, self.graph.output[-4000:]
            self._step()
        return result

    def says(self, text):
        """Run until the controller's diagnostics hold the text."""
        start = len(self.graph.diagnostics)
        self.until(lambda: any(text in each.message for each in self.graph.diagnostics[start:]))

    def between(self, first, last):
        """The times and the states in that span, once it has passed."""
        self.until(lambda: self.now >= last)
        rows = np.array([row for row in self.rows if first <= row[0] <= last])
        return rows[:, 0], rows[:, 1:]

    def _step(self):
        from rosgraph_msgs.msg import Clock

        from mppi_dk.ros import messages

        self.now += self.task.dt
        state = self.simulation.state
        self.rows.append((self.now, *state))
        stamp = messages.stamp_at(self.now)
        self._clock.publish(Clock(clock=stamp))
        self._states.publish(messages.named_values(self.task.state_names, state, stamp, "odom"))

        def answered():
            return any(each.header.stamp == stamp for each in self._heard[-3:])

        deadline = time.monotonic() + (1.0 if self._answered else self.task.dt)
        self.graph.until(lambda: answered() or time.monotonic() > deadline)
        self._answered = answered()
        if self._heard:  # A brake holds it until the first command.
            self.simulation.step(self._commands.read(self._heard[-1]))


@pytest.fixture
def driven(graph, model_file):
    """`driven(task, **parameters)`: a `Driven` that waits for a goal."""
    return lambda task, **parameters: Driven(graph, task, model=model_file(task), **parameters)


@pytest.fixture
def graph(tmp_path):
    """Subprocesses that the test starts itself join the same domain."""
    pytest.importorskip("rclpy")
    from mppi_dk.ros.graph import own_graph

    with ExitStack() as stack:
        probe, executor = stack.enter_context(own_graph("probe", tmp_path / "log"))
        log = tmp_path / "output.txt"
        launch = stack.enter_context(Launch(output=stack.enter_context(log.open("ab"))))
        yield Graph(probe, executor, launch, log)
