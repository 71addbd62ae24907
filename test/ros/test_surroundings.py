"""Sensors, transforms and other people's messages, through real nodes."""

import array
import math
from functools import partial

import numpy as np
import pytest

from mppi_dk import load_task
from mppi_dk.logs import read_logs
from mppi_dk.mppi.defaults import completed
from mppi_dk.plants import make_plant

pytest.importorskip("rclpy")

from geometry_msgs.msg import Pose2D, TransformStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry, Path
from rcl_interfaces.srv import GetParameters
from sensor_msgs.msg import JointState, LaserScan
from std_msgs.msg import Float32, Float64, Float64MultiArray
from visualization_msgs.msg import Marker, MarkerArray

from mppi_dk.ros import messages
from mppi_dk.ros.node import LATCHED, sensor_qos

BASE = {"task": "diff_drive", "baseline": "true", "use_sim_time": "true", "speed": 100}
UPSIDE_DOWN = 0.1, 0, 0.2, math.pi, 0, 0


def line(*ends):
    return Path(poses=[messages.pose_message(end, messages.stamp_at(0), "odom") for end in ends])


class Lidar:
    """Upside down on a simulated robot, which starts at (-0.5, 0.4). There is a wall at y = 2."""

    def __init__(self, graph, namespace=""):
        self.on, self.track = True, []
        self._scans = graph.publisher(LaserScan, f"{namespace}/scan", sensor_qos())
        graph.probe.create_subscription(Odometry, f"{namespace}/odom", self._on_odometry, 100)

    def _on_odometry(self, odometry):
        _, y, yaw = pose = messages.read_pose(odometry.pose.pose)
        self.track.append([*pose, odometry.twist.twist.linear.x])
        northward = np.sin(yaw - np.radians(np.arange(360)))
        ranges = np.where(northward > 0.01, (2 - y - 0.1 * math.sin(yaw)) / northward, math.inf)
        scan = LaserScan(angle_increment=math.radians(1), range_min=0.05, range_max=10.0)
        scan.header.frame_id, scan.header.stamp = "laser", odometry.header.stamp
        scan.ranges = array.array("f", ranges)
        if self.on:
            self._scans.publish(scan)

    def drives_up_to_the_wall(self, graph, node):
        graph.until(lambda: self.track and self.track[-1][1] > 1.2)
        graph.says(node, "blocked")
        assert max(row[1] for row in self.track) < 2 - 0.2


def test_a_robot_stops_at_a_wall_that_only_its_lidar_sees_and_when_that_falls_silent(graph):
    from rclpy.event_handler import PublisherEventCallbacks

    complaints = []
    events = PublisherEventCallbacks(incompatible_qos=complaints.append)
    paths = graph.probe.create_publisher(Path, "left/plan", 1, event_callbacks=events)
    limit = graph.publisher(Float32, "left/speed_limit", LATCHED, readers=0)
    limit.publish(Float32(data=0.25))
    settings = f"ros.scans=[scan] ros.mounts.laser={list(UPSIDE_DOWN)} path.detour=0"
    settings += " ros.inf_is_valid=true"  # It is sent out of the wall's range.
    graph.launch("simple", namespace="left", set=settings, wait_for_goal="true", **BASE)
    graph.says("left/controller", "waiting for a goal")
    graph.until(lambda: paths.get_subscription_count() and limit.get_subscription_count())
    paths.publish(line((-0.5, 0.4, 0), (-0.5, 4, 0)))
    graph.says("left/controller", "stopped: scan: nothing has come yet")

    lidar = Lidar(graph, "/left")
    lidar.drives_up_to_the_wall(graph, "left/controller")
    assert 0.2 < max(row[3] for row in lidar.track) < 0.3
    assert not complaints

    paths.publish(line((-0.5, 1, 0), (-0.5, -50, 0)))
    graph.until(lambda: lidar.track[-1][1] < 1)
    lidar.on = False
    graph.says("left/controller", "stopped: scan: nothing new for 1 s")
    graph.until(lambda: abs(lidar.track[-1][3]) < 0.02)
    lidar.on = True
    graph.says("left/controller", "moving")

    detector = graph.publisher(MarkerArray, "left/obstacles", sensor_qos())
    detector.publish(MarkerArray(markers=[Marker(type=Marker.SPHERE)]))
    graph.says("left/controller", "stopped: obstacles: nothing new for 2 s")


def test_the_controller_learns_a_driver_s_ramp_from_what_it_reports(graph):
    """The driver stands between the controller and the simulator, and reports a plain Twist."""
    applied, gaps = Twist(), []
    reports = graph.probe.create_publisher(Twist, "cmd_applied", 10)
    limits = graph.probe.create_publisher(Float64, "speed_limit", LATCHED)

    def drive(command):
        change = command.twist.linear.x - applied.linear.x
        gaps.append(abs(change))
        applied.linear.x += min(max(change, -0.01), 0.01)
        if len(gaps) % 60 == 0:  # Further ramps, for a controller that missed the first.
            limits.publish(Float64(data=0.1 if len(gaps) % 120 else 1.0))
        applied.angular.z = command.twist.angular.z

    graph.probe.create_subscription(TwistStamped, "cmd_vel", drive, 10)
    graph.probe.create_subscription(Odometry, "odom", lambda _: reports.publish(applied), 10)
    shared = {"task": "diff_drive", "set": "goal.state.x=50"}
    graph.node("simulator", "cmd_vel:=cmd_applied", task="diff_drive", set="ros.stamped=false")
    graph.node("state_estimator", **shared)
    graph.node("controller", baseline=True, wait_for_goal=False, **shared)
    graph.until(lambda: gaps and max(gaps) > 0.1)
    assert float(
        graph.until(lambda: graph.says("controller", "").get("rate.cmd_vx"))
    ) == pytest.approx(0.2, rel=0.2)


def test_a_pose_is_read_in_whichever_type_it_comes(graph):
    graph.node("state_estimator", task="diff_drive", set="ros.source=pose ros.frame=world")
    states = graph.listen(JointState, "task_state")
    for kind, x in (Pose2D, 1.0), (TransformStamped, 2.0):
        message = Pose2D(x=x, theta=0.5)
        if kind is TransformStamped:
            message = messages.link_message((x, 0, 0.5), messages.stamp_at(0), "world", "body")
        poses = graph.publisher(kind, "pose")
        timer = graph.probe.create_timer(0.05, partial(poses.publish, message))
        graph.until(lambda x=x: states and states[-1].position[0] == x)
        assert list(states[-1].position[:6]) == pytest.approx([x, 0, 0.5, 0, 0, 0])
        assert states[-1].header.frame_id == "world"
        graph.probe.destroy_timer(timer)
        graph.probe.destroy_publisher(poses)
        graph.until(lambda: not graph.probe.count_publishers("/pose"))


@pytest.mark.nav2
def test_each_robot_has_a_tf_of_its_own_which_can_be_switched_off(graph):
    from tf2_msgs.msg import TFMessage

    heard = {name: graph.listen(TFMessage, f"{name}/tf") for name in ("", "/a", "/b", "/c")}
    for name, x in ("a", 1), ("b", 2), ("c", 3):
        start = f"simulator.start.x={x}"
        graph.node("simulator", f"__ns:=/{name}", task="diff_drive", set=start, publish_tf=x < 3)
    silent = graph.listen(Odometry, "/c/odom")
    graph.until(lambda: heard["/a"] and heard["/b"] and len(silent) > 20)
    places = {
        name: {round(each.transforms[0].transform.translation.x) for each in found}
        for name, found in heard.items()
    }
    assert places == {"": set(), "/a": {1}, "/b": {2}, "/c": set()}


@pytest.mark.nav2
def test_tf_gives_the_pose_the_lidar_s_mount_and_a_map_that_must_stay_fresh(graph, tmp_path):
    from tf2_msgs.msg import TFMessage

    def link(pose, stamp, *names):
        return TFMessage(transforms=[messages.link_message(pose, stamp, *names)])

    mount = link(UPSIDE_DOWN, messages.stamp_at(0), "base_link", "laser")
    graph.publisher(TFMessage, "tf_static", LATCHED, readers=0).publish(mount)
    settings = {"task": "diff_drive", "use_sim_time": True}
    graph.node("simulator", clock=True, lockstep=True, speed=100.0, **settings)
    settings["set"] = "ros.source=tf ros.scans=[scan] path.detour=0"
    graph.node("state_estimator", **settings)
    graph.node("controller", baseline=True, wait_for_goal=True, **settings)
    lidar, links = Lidar(graph), graph.publisher(TFMessage, "tf")
    localiser = graph.probe.create_subscription(
        Odometry,
        "odom",
        lambda got: links.publish(link((10, 0, 0), got.header.stamp, "map", "odom")),
        10,
    )
    path = line((9.5, 0.4, 0), (9.5, 4, 0))
    path.header.frame_id = "map"
    graph.publisher(Path, "plan").publish(path)
    lidar.drives_up_to_the_wall(graph, "controller")
    assert lidar.track[-1][0] == pytest.approx(-0.5, abs=0.2)
    graph.probe.destroy_subscription(localiser)
    graph.says("controller", "stopped: plan: the transform from 'map' to 'odom' is over 2 s old")


@pytest.mark.nav2
def test_a_goal_in_the_map_is_reached_though_a_filter_has_the_robot_elsewhere(graph):
    from tf2_msgs.msg import TFMessage

    graph.node("simulator", task="diff_drive", publish_tf=False)
    graph.node("state_estimator", task="diff_drive")
    graph.node("controller", task="diff_drive", baseline=True, wait_for_goal=True)
    links = graph.publisher(TFMessage, "tf", readers=0)

    def publish(odometry):
        filtered = messages.read_pose(odometry.pose.pose) + np.array([0.5, 0, 0])
        parts = ((0, 0, 0), "map", "odom"), (filtered, "odom", "base_link")
        stamp = odometry.header.stamp
        sent = [messages.link_message(pose, stamp, *names) for pose, *names in parts]
        links.publish(TFMessage(transforms=sent))

    graph.probe.create_subscription(Odometry, "odom", publish, 10)
    odometry = graph.listen(Odometry, "odom")
    goal = messages.pose_message([0.5, 0.4, 0], messages.stamp_at(0), "map")
    graph.publisher(type(goal), "goal_pose", readers=2).publish(goal)
    graph.says("controller", "arrived")
    assert messages.read_pose(odometry[-1].pose.pose) == pytest.approx([0, 0.4, 0], abs=0.05)


@pytest.mark.nav2
@pytest.mark.parametrize("stamped", ["true", "false"])
def test_a_car_is_explored_and_recorded_in_ackermann_messages(graph, tmp_path, stamped):
    settings = f"ros.command=cmd_ackermann ros.stamped={stamped}"
    fast = {"simulator": "true", "use_sim_time": "true", "speed": 100, "fence": 20}
    nodes = graph.launch(
        "collect", task="car", set=settings, record=tmp_path / "bag", duration=15, **fast
    )
    graph.until(lambda: nodes["explorer"].poll() == 0)
    nodes["recorder"].terminate()
    assert nodes["recorder"].wait() == 0
    task = load_task("car", {"ros": {"command": "cmd_ackermann"}})
    episode = max(read_logs(tmp_path / "bag", task).episodes, key=len)
    speeds, steering = episode.inputs.T
    assert np.corrcoef(speeds, episode.states[1:, 3])[0, 1] > 0.5
    assert np.corrcoef(episode.states[1:, 3] * steering, episode.states[1:, 5])[0, 1] > 0.5


def test_an_arm_is_commanded_in_an_array_with_parameters_that_show_its_model_s_choices(graph):
    settings = {"task": "arm", "set": "ros.command=cmd_array mppi.backend=numpy mppi.samples=32"}
    task = load_task("arm")
    chosen = completed(task, make_plant(task)).mppi.horizon
    assert chosen != task.mppi.horizon
    parameters = {"wait_for_goal": False, "mppi.temperature": 0.5}
    graph.node("controller", baseline=True, **settings, **parameters)
    names = ["mppi.horizon", "mppi.temperature"]
    horizon, temperature = graph.call(
        GetParameters, "controller/get_parameters", names=names
    ).values
    assert (horizon.integer_value, temperature.double_value) == (chosen, 0.5)
    commands, states = (
        graph.listen(Float64MultiArray, "cmd_array"),
        graph.publisher(JointState, "task_state"),
    )
    state = messages.named_values(task.state_names, [1, 1, 0, 0], messages.stamp_at(0))
    graph.probe.create_timer(task.dt, partial(states.publish, state))
    graph.until(lambda: any(len(each.data) == 2 and any(each.data) for each in commands))
