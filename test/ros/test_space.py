"""Paths, markers and clouds reach a drone and an arm with their heights."""

import math

import numpy as np
import pytest

from mppi_dk import Controller, load_task
from mppi_dk.perception.frames import FrameGraph
from mppi_dk.perception.ranges import Source, cloud_sweep
from mppi_dk.perception.sensor import RangeSensor
from mppi_dk.plants import make_plant

pytest.importorskip("rclpy")

from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import PointCloud2, PointField
from visualization_msgs.msg import Marker, MarkerArray

from mppi_dk.ros.messages import pose_message, stamp_at, write_pose
from mppi_dk.ros.navigation_inputs import NavigationInputs
from mppi_dk.ros.node import LATCHED, sensor_qos

DRONE = load_task("drone", {"mppi": {"backend": "numpy"}})
QUARTER_TURN = 0, 0, math.sqrt(0.5), math.sqrt(0.5)


class Robot:
    """`map` is a quarter turn from the frame of the states, and a metre above it."""

    def __init__(self, task, plant, within):
        self.time = 100.0
        self.within = within
        self.controller = Controller(task, plant)
        self.frames = FrameGraph(task, lambda: self.time)
        self.inputs = NavigationInputs(self.frames, "map", task.ros.timeouts)
        self.frames.tree.add(within, "map", None, [0, 0, 1, *QUARTER_TURN])
        self.update()

    def update(self, seconds=0.0):
        self.time += seconds
        self.frames.on_state(self.time, [0.0] * len(self.controller.task.states))
        assert self.inputs.update(self.controller, self.within) is None


@pytest.fixture
def drone():
    return Robot(DRONE, make_plant(DRONE), "odom")


def marker(number, kind, pose, size, frame="map"):
    made = Marker(id=number, type=kind)
    made.header.frame_id = frame
    write_pose(made.pose, pose)
    made.scale.x, made.scale.y, made.scale.z = map(float, size)
    return made


def path(*points, frame="map"):
    return Path(poses=[pose_message([*each, 0, 0, 0], stamp_at(0), frame) for each in points])


def test_a_path_keeps_its_heights(drone):
    drone.inputs.on_plan(path((0, 0, 0), (2, 0, 3)))
    drone.update()
    np.testing.assert_allclose(drone.controller.path, [[0, 0, 1], [0, 2, 4]], atol=1e-9)
    assert drone.controller.goal[5] == pytest.approx(math.pi / 2)


def test_a_round_marker_is_a_sphere_and_any_other_a_box(drone):
    ball = marker(0, Marker.SPHERE, [1, 0, 2, 0, 0, 0], [0.4] * 3)
    pole = marker(1, Marker.CYLINDER, [3, 0, 0, 0, 0, 0], [0.2, 0.1, 4])
    drone.inputs.on_obstacles(MarkerArray(markers=[ball, pole]))
    drone.update()
    np.testing.assert_allclose(drone.controller.obstacles, [[0, 1, 3, 0.2]], atol=1e-9)
    np.testing.assert_allclose(
        drone.controller.boxes, [[0, 3, 1, 0.2, 0.1, 4, math.pi / 2]], atol=1e-9
    )


def test_a_marker_that_climbs_above_one_that_stands_gets_its_own_velocity(drone):
    for step in range(20):
        heights = enumerate([0, 2 + 0.1 * step])
        balls = [marker(n, Marker.SPHERE, [1, 0, z, 0, 0, 0], [0.4] * 3) for n, z in heights]
        drone.inputs.on_obstacles(MarkerArray(markers=balls))
        drone.update()
        drone.update(0.1)
    velocities = drone.controller.obstacle_velocities
    np.testing.assert_allclose(velocities, [[0, 0, 0], [0, 0, 1]], atol=0.01)


def test_an_arm_takes_goals_markers_and_clouds_in_the_frame_of_its_root_link(urdf_arm):
    arm = Robot(*urdf_arm, "table")
    goal = pose_message([0.5, 0, -0.6, 0, 0, 0], stamp_at(0), "map")
    goal.pose.orientation.w = 0.0
    arm.inputs.on_tip_goal(goal)
    arm.inputs.on_obstacles(MarkerArray(markers=[marker(0, Marker.CUBE, [0] * 6, [0.1] * 3)]))
    arm.update()
    controller = arm.controller
    controller.step(np.zeros(8))
    tip = controller.task.chain.link_poses(controller.goal)["tool"][:3, 3]
    np.testing.assert_allclose(
        [tip, controller.boxes[0, :3]], [[0, 0.5, 0.4], [0, 0, 1]], atol=1e-3
    )

    camera = RangeSensor(Source("points", "cloud"), arm.frames)
    camera.receive("map", arm.time, 0.0, lambda: cloud_sweep(np.array([[1.0, 0, -1]])))
    np.testing.assert_allclose(camera.look("table", None).hits, [[0, 1, 0]], atol=1e-9)


@pytest.mark.slow
def test_a_drones_node_flies_over_a_cloud_and_under_a_marker(graph):
    track = graph.listen(Odometry, "odom")
    clouds = graph.publisher(PointCloud2, "points", sensor_qos(), readers=0)
    fence = np.mgrid[-0.5:-0.49, -5:7:0.1, 0:1.3:0.1].reshape(3, -1).T.astype(np.float32)
    fields = [PointField(name=n, offset=4 * i, datatype=7, count=1) for i, n in enumerate("xyz")]
    cloud = PointCloud2(height=1, width=len(fence), point_step=12, fields=fields)
    cloud.data = fence.tobytes()
    cloud.header.frame_id = "odom"
    graph.probe.create_subscription(Odometry, "odom", lambda _: clouds.publish(cloud), 1)
    beam = marker(0, Marker.CUBE, [2, 0, 3.8, 0, 0, 0], [0.2, 30, 6], "odom")
    graph.publisher(MarkerArray, "obstacles", LATCHED, readers=0).publish(
        MarkerArray(markers=[beam])
    )
    graph.publisher(Path, "plan", LATCHED, readers=0).publish(
        path((-2, 1, 1), (4, 1, 1), frame="odom")
    )
    settings = "ros.clouds=[points] path.speed=1.5 safety.floor=0"
    graph.launch(
        "simple",
        task="drone",
        baseline="true",
        use_sim_time="true",
        wait_for_goal="true",
        speed=100,
        set=settings,
    )
    graph.until(lambda: track and track[-1].pose.pose.position.x > 3.9)
    x, z = np.array([[m.pose.pose.position.x, m.pose.pose.position.z] for m in track]).T
    assert (
        z[np.abs(x + 0.5).argmin()] > 1.2 + 0.25 and 0.25 < z[np.abs(x - 2).argmin()] < 0.8 - 0.25
    )
