"""The controller's process, with the test as its robot."""

import array
import math
import signal

import numpy as np
import pytest

from mppi_dk import load_model, load_task
from mppi_dk.koopman import to_bytes
from mppi_dk.mppi.defaults import completed
from mppi_dk.plants import make_simulation

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Path
from rcl_interfaces.srv import DescribeParameters, ListParameters
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, UInt8MultiArray
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from mppi_dk.ros import messages
from mppi_dk.ros.node import LATCHED, sensor_qos

TASK = load_task("go1")


class Robot:
    """A Go1 that moves only when it is told to. Its states are best effort."""

    def __init__(self, graph, kind=TwistStamped, **parameters):
        self.graph, self.simulation = graph, make_simulation(TASK)
        self.time, self.command = 100.0, TASK.rest
        parameters = {"wait_for_goal": False} | parameters
        self.process = graph.node("controller", task="go1", use_sim_time=True, **parameters)
        self.commands = graph.listen(kind, "cmd_vel")
        self._clock = graph.publisher(Clock, "/clock")
        self._states = graph.publisher(JointState, "task_state", sensor_qos())

    def tick(self):
        self._clock.publish(Clock(clock=messages.stamp_at(self.time)))

    def tell(self, state=None, names=TASK.state_names):
        self.time += TASK.dt
        self.tick()
        state = self.simulation.state if state is None else state
        self._states.publish(
            messages.named_values(names, state, messages.stamp_at(self.time), "odom")
        )

    def keep_telling(self, condition):
        """Without moving, at no more than the real rate."""
        timer = self.graph.probe.create_timer(TASK.dt, self.tell)
        result = condition()
        self.graph.probe.destroy_timer(timer)
        return result

    def start(self):
        self.keep_telling(lambda: self.graph.says("controller", "moving"))
        self.keep_telling(lambda: self.graph.until(lambda: self.commands))
        return self

    def answer(self, *state):
        """The command that carries the next state's stamp."""
        self.tell(*state)
        stamp = messages.stamp_at(self.time)
        found = self.graph.until(lambda: [c for c in self.commands[-5:] if c.header.stamp == stamp])
        return messages.Commands(TASK).read(found[-1])

    def walk(self, seconds):
        for _ in range(round(seconds / TASK.dt)):
            self.simulation.step(self.answer())
        return self.simulation.state[:3]

    def stops(self):
        self.graph.until(lambda: self.commands[-1].twist == Twist())


def model_message(model):
    return UInt8MultiArray(data=array.array("B", to_bytes(model)))


def test_each_fault_of_the_states_stops_the_robot_and_control_resumes(graph, model_file):
    robot = Robot(graph, model=model_file("go1")).start()

    def leap(seconds):
        robot.time += seconds
        robot.tick()

    faults = {
        "NaN or infinity in vy": lambda: robot.tell([0, 0, 0, 0, math.nan, 0]),
        "expected a position for each of x, y, yaw": lambda: robot.tell([0, 0], ["x", "y"]),
        "no state for": lambda: leap(0.3),
        "the clock jumped back": lambda: leap(-50),
    }
    for words, cause in faults.items():
        assert robot.answer().any()
        cause()
        graph.says("controller", words)
        robot.stops()
    assert robot.answer().any()
    robot.process.send_signal(signal.SIGTERM)
    robot.stops()
    assert robot.process.wait() == 0


def test_goals_settings_and_models_change_without_a_missed_step(
    graph, model_file, trained, tmp_path
):
    saved, foreign = tmp_path / "adapted.safetensors", trained("boat")
    robot = Robot(
        graph, model=model_file("go1"), adapted_model=saved, **{"goal.state.x": -1}
    ).start()
    plans, rollouts = graph.listen(Path, "predicted_path"), graph.listen(MarkerArray, "rollouts")
    goals, models = (
        graph.publisher(PoseStamped, "goal_pose"),
        graph.publisher(UInt8MultiArray, "model", LATCHED),
    )
    assert robot.walk(6) == pytest.approx([-1, 0, 0], abs=0.03)

    def walk_until(condition):
        return graph.until(lambda: robot.walk(0.1) is not None and condition())

    goals.publish(messages.pose_message([0, 1, 3], messages.stamp_at(0), "odom"))
    walk_until(
        lambda: rollouts and len(rollouts[-1].markers) > 8 and robot.simulation.state[1] > 0.2
    )
    assert len(plans[-1].poses) == completed(TASK, trained("go1")).mppi.horizon
    assert plans[-1].header.frame_id == "odom"

    models.publish(model_message(foreign))
    walk_until(lambda: "rejected the new model: the model is for 'boat'" in graph.output)
    models.publish(model_message(trained("go1")))
    walk_until(lambda: "took the new model" in graph.output)
    assert robot.walk(6) == pytest.approx([0, 1, 3], abs=0.03)
    assert "stopped" not in graph.output.partition("arrived")[2]

    refused = graph.set_parameter("controller", "costs.goal.weights.x", -1.0)
    assert "costs.goal.weights.x" in refused.reason
    assert not graph.set_parameter("controller", "task", "boat").successful
    changes = {"costs.goal.weights.yaw": 0, "costs.goal.terminal.yaw": 0.0, "goal.state.x": 1.0}
    for name, value in (changes | {"adaptation.enabled": True}).items():
        assert graph.set_parameter("controller", name, value).successful
    graph.until(lambda: graph.output.count("took the new settings") == 4)
    robot.start()
    x, y, yaw = robot.walk(6)
    assert (x, y) == pytest.approx((1, 1), abs=0.1)
    assert abs(yaw) > 0.5

    assert graph.call(Trigger, "controller/save_model").success
    load_model(saved).check_fits(TASK)
    names = graph.call(ListParameters, "controller/list_parameters").result.names
    described = graph.call(DescribeParameters, "controller/describe_parameters", names=names)
    undescribed = {each.name for each in described.descriptors if not each.description}
    assert undescribed <= {"use_sim_time", "start_type_description_service"}


def test_a_goal_and_a_map_in_another_frame_need_a_localisation(graph, model_file):
    robot = Robot(graph, model=model_file("go1")).start()
    goals = graph.publisher(PoseStamped, "goal_pose")
    goals.publish(messages.pose_message([11, 0, 0], messages.stamp_at(0), "map"))
    refusal = robot.keep_telling(lambda: graph.says("controller", "refused"))["message"]
    assert "'map'" in refusal
    assert "'odom'" in refusal
    robot.stops()

    poses = graph.publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED, readers=2)

    def localise(x):
        message = PoseWithCovarianceStamped()
        message.header.frame_id = "map"
        messages.write_pose(message.pose.pose, np.add(robot.simulation.state[:3], [x, 0, 0]))
        poses.publish(message)
        robot.start()

    localise(10)
    assert robot.walk(6) == pytest.approx([1, 0, 0], abs=0.03)
    localise(11)
    assert robot.walk(6) == pytest.approx([0, 0, 0], abs=0.03)

    cells = np.zeros((400, 40), dtype=np.int8)
    cells[:, 20:24] = 100  # A wall across x = 1 of the odometry.
    wall = OccupancyGrid(data=array.array("b", cells.tobytes()))
    wall.header.frame_id, wall.info.height, wall.info.width = "map", *cells.shape
    wall.info.resolution = 0.1
    messages.write_pose(wall.info.origin, [10, -20, 0])
    graph.publisher(OccupancyGrid, "map", LATCHED, readers=2).publish(wall)
    path = Path(
        poses=[messages.pose_message([x, 0, 0], messages.stamp_at(0), "map") for x in (11, 14)]
    )
    graph.publisher(Path, "plan", readers=1).publish(path)
    graph.until(lambda: robot.walk(0.5)[0] < 1 - TASK.radius and "blocked" in graph.output)
    assert robot.walk(2)[0] < 1 - TASK.radius


def test_it_waits_for_a_model_the_explorer_and_a_goal_and_speaks_plain_twists(graph, trained):
    exploring = graph.publisher(Bool, "exploring", LATCHED, readers=0)
    exploring.publish(Bool(data=True))
    robot = Robot(graph, Twist, set="ros.stamped=false", wait_for_goal=True)
    robot.keep_telling(lambda: graph.says("controller", "waiting for the explorer"))
    exploring.publish(Bool(data=False))
    robot.keep_telling(lambda: graph.says("controller", "waiting for a model"))
    graph.publisher(UInt8MultiArray, "model", LATCHED).publish(model_message(trained("go1")))
    robot.keep_telling(lambda: graph.says("controller", "waiting for a goal"))
    assert not robot.commands
    graph.publisher(PoseStamped, "goal_pose").publish(
        messages.pose_message([2, 0, 0], messages.stamp_at(0), "")
    )
    robot.start()
    values = robot.keep_telling(lambda: graph.says("controller", "moving"))
    assert float(values["effective_samples"]) > 1
    assert sum(float(v) for k, v in values.items() if k.startswith("share.")) == pytest.approx(
        1, abs=1e-4
    )
    graph.node("simulator", "odom:=unused", task="go1")
    robot.keep_telling(lambda: graph.says("controller", "sent as Twist but read as TwistStamped"))
    assert graph.set_parameter("controller", "enabled", False).successful
    robot.keep_telling(lambda: graph.until(lambda: robot.commands[-1] == Twist()))


def test_it_yields_to_someone_elses_commands_even_to_a_stop(graph, model_file):
    robot = Robot(graph, model=model_file("go1")).start()
    stick = graph.publisher(TwistStamped, "cmd_vel", readers=2)
    timer = graph.probe.create_timer(0.05, lambda: stick.publish(TwistStamped()))
    robot.keep_telling(lambda: graph.says("controller", "yielding"))
    robot.keep_telling(lambda: graph.says("controller", "yielding"))
    first = len(robot.commands)
    robot.keep_telling(lambda: graph.until(lambda: len(robot.commands) > first + 20))
    assert all(each == TwistStamped() for each in robot.commands[first:])
    graph.probe.destroy_timer(timer)
    robot.start()
    assert robot.answer().any()


def test_bad_parameters_end_it_with_one_message(graph, model_file):
    cases = {
        "the parameter task is required": {},
        "the model's dt is 0.05 s, but the control period is 0.1 s": {
            "task": "go1",
            "set": "dt=0.1 mppi.noise_std=[1, 1, 1]",
            "model": model_file("go1"),
        },
        "parameter seed": {"task": "go1", "seed": -1},
    }
    assert [graph.node("controller", **given).wait() for given in cases.values()] == [2, 2, 2]
    lines = graph.output.splitlines()
    assert all(words in line for words, line in zip(cases, lines, strict=True))
