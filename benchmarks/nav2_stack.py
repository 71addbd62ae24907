"""Stands in for the rest of a Nav2 robot: its manager, its tree, its smoother and its hardware.

It makes Nav2's calls in Nav2's order, and runs the robot on `/clock` in step with the server.
A command waits a whole period for the smoother's own timer, which is the longest that it can.
"""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from bond.msg import Status
from geometry_msgs.msg import TransformStamped, Twist, TwistStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav2_msgs.action import FollowPath
from nav2_msgs.srv import ClearEntireCostmap
from nav_msgs.msg import Odometry, Path
from numpy.typing import ArrayLike
from rclpy.action import ActionClient
from robots import DT, Robot
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from mppi_dk.arrays import Array
from mppi_dk.geometry.poses import placed
from mppi_dk.ros import messages
from mppi_dk.ros.node import LATCHED, sensor_qos

MAP = np.array([-2.0, 1.0, 0.6])
"""The pose of the frame odom in the frame map."""
LASER = 0.1, 0.0, math.pi / 2
ANGLES = np.linspace(-math.pi, math.pi, 360, endpoint=False)
SMOOTHING = np.array([2.5, 3.2]) * DT
POST_DATING = 1.0
"""Seconds by which AMCL stamps its transform ahead. It sends one with each scan."""


class Stack:
    """Poses and posts are given in odom, and sent in map.

    Attributes:
        posts: What the lidar sees: x, y and radius, (k, 3).
        silent: The topics that have failed.
        held: Whether the collision monitor lets no command through.
        dead_band: The forward speed and the turn rate below which the smoother sends zero.
        slip: The radians for each metre by which the odometry topic's pose drifts from that on
            `tf`, as it does where a filter with a gyroscope publishes the transform.
        commands: All that came on `cmd_vel_nav`, as forward speed and turn rate.
        track: The robot's true state after each step.
    """

    def __init__(
        self, node: Any, until: Callable[..., Any], robot: Robot, odom: str, stamped: bool = False
    ) -> None:
        self._kind = TwistStamped if stamped else Twist
        self.node, self.until, self.robot, self.time = node, until, robot, 100.0
        self.posts, self.silent, self.held = np.zeros((0, 3)), set[str](), False
        self.slip, self._drift = 0.0, np.zeros(3)
        self.dead_band = np.zeros(2)
        self.commands: list[tuple[float, float]] = []
        self.track: list[Array] = []
        self.feedback: list[Any] = []
        self.bonds: list[Any] = []
        self._waiting, self._smoothed = np.zeros((2, 2))
        node.create_subscription(self._kind, "cmd_vel_nav", self._on_command, 100)
        node.create_subscription(Status, "bond", self.bonds.append, 100)
        self._out = {
            "clock": node.create_publisher(Clock, "/clock", 10),
            "odom": node.create_publisher(Odometry, odom, 10),
            "tf": node.create_publisher(TFMessage, "tf", 100),
            "scan": node.create_publisher(LaserScan, "scan", sensor_qos(5)),
            "cmd_vel": node.create_publisher(self._kind, "cmd_vel", 10),
        }
        mounts = TFMessage(transforms=[self._transform("base_link", "laser", LASER)])
        node.create_publisher(TFMessage, "tf_static", LATCHED).publish(mounts)
        self._get = node.create_client(GetState, "controller_server/get_state")
        self._change = node.create_client(ChangeState, "controller_server/change_state")
        self._clear = node.create_client(
            ClearEntireCostmap, "local_costmap/clear_entirely_local_costmap"
        )
        self.action = ActionClient(node, FollowPath, "follow_path")

    def _on_command(self, message: Any) -> None:
        twist = getattr(message, "twist", message)
        self.commands.append((twist.linear.x, twist.angular.z))

    def answer(self, future: Any) -> Any:
        self.until(future.done)
        return future.result()

    def call(self, client: Any, **fields: Any) -> Any:
        self.until(client.service_is_ready)
        return self.answer(client.call_async(client.srv_type.Request(**fields)))

    def state(self) -> str:
        """It asks again after a while: Fast DDS drops an answer to a client that is still new."""
        self.until(self._get.service_is_ready)
        asked: list[Any] = []
        began = time.monotonic()

        def answered() -> list[Any]:
            if time.monotonic() - began >= 2 * len(asked):
                asked.append(self._get.call_async(GetState.Request()))
            return [each.result() for each in asked if each.done()]

        self.until(answered)
        return answered()[0].current_state.label

    def change(self, name: str) -> bool:
        """A lifecycle transition, by its id alone."""
        transition = Transition(id=getattr(Transition, f"TRANSITION_{name.upper()}"))
        return self.call(self._change, transition=transition).success

    def clear(self) -> None:
        self.call(self._clear)

    def start(self) -> None:
        """As the manager does, and then as the tree does when it is loaded."""
        self.state()
        if not (self.change("configure") and self.change("activate")):
            raise RuntimeError("the server did not become active")
        self.until(lambda: self.bonds and self.bonds[-1].active)
        self.until(lambda: self.action.server_is_ready() and self._clear.service_is_ready())
        heard = [each for topic, each in self._out.items() if topic not in self.silent]
        self.until(lambda: all(each.get_subscription_count() for each in heard))
        self.run(0.5)

    def path(self, *corners: ArrayLike, frame: str = "map") -> Path:
        """From the robot through corners, x and y, to a last one with a yaw, in steps of 5 cm."""
        points = np.array([self.robot.state[:2], *(np.array(each)[:2] for each in corners)])
        places = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
        steps = np.linspace(0, places[-1], round(places[-1] / 0.05) + 2)
        rows = placed(np.column_stack([np.interp(steps, places, each) for each in points.T]), MAP)
        yaws = [0.0] * (len(rows) - 1) + [np.array(corners[-1])[2] + MAP[2]]  # As NavFn's.
        path, stamp = Path(), messages.stamp_at(self.time)
        path.header.frame_id = frame
        path.poses = [messages.pose_message(each, stamp, "") for each in np.c_[rows, yaws]]
        return path

    def send(self, path: Path, controller: str = "FollowPath") -> Any:
        """The goal's handle, with the future of its result as `ending`."""
        goal = FollowPath.Goal(path=path, controller_id=controller)
        handle = self.answer(
            self.action.send_goal_async(goal, lambda got: self.feedback.append(got.feedback))
        )
        handle.ending = handle.get_result_async() if handle.accepted else None
        return handle

    def follow(self, plan: Callable[[], Path], seconds: int = 60, **options: str) -> list[Any]:
        """Send a new plan each second without cancelling, until one ends. Gives the handles."""
        handles = []
        for _ in range(seconds):
            handles.append(self.send(plan(), **options))
            if self.run(1, handles[-1].ending.done):
                break
        return handles

    def run(self, seconds: float, done: Callable[[], Any] = lambda: False) -> bool:
        for _ in range(round(seconds / DT)):
            self._step()
            if done():
                return True
        return False

    def _step(self) -> None:
        self._smoothed += np.clip(self._waiting - self._smoothed, -SMOOTHING, SMOOTHING)
        self._waiting = np.array(self.commands[-1] if self.commands else (0.0, 0.0))
        twist = getattr(passed := self._kind(), "twist", passed)
        passes = (np.abs(self._smoothed) >= self.dead_band) & (not self.held)
        twist.linear.x, twist.angular.z = command = (self._smoothed * passes).tolist()
        self._out["cmd_vel"].publish(passed)
        self.state()  # The server has now taken all that was sent at the old time.
        state, self.time = self.robot.step(command), self.time + DT
        self.track.append(self.robot.truth)
        stamp, scans = messages.stamp_at(self.time), len(self.track) % 2 == 0
        links = [self._transform("odom", "base_link", state[:3])]
        if scans and "map" not in self.silent:
            links.append(self._transform("map", "odom", MAP, POST_DATING))
        sent = {
            "clock": Clock(clock=stamp),
            "tf": TFMessage(transforms=links),
            "scan": self._scan(stamp) if scans else None,
            "odom": messages.odometry(self._wheels(state), stamp),
        }
        for topic, message in sent.items():
            if message and topic not in self.silent:
                self._out[topic].publish(message)
        self.state()

    def _wheels(self, state: Array) -> Array:
        """The state as the wheels alone have it. Each slip turns their frame about the robot."""
        before = placed(state[:2], self._drift)
        self._drift[2] += self.slip * abs(self.robot.truth[3]) * DT
        self._drift[:2] += before - placed(state[:2], self._drift)
        return placed(state, self._drift, yaw=True)

    def _transform(
        self, parent: str, child: str, pose: ArrayLike, ahead: float = 0.0
    ) -> TransformStamped:
        link = TransformStamped(child_frame_id=child)
        link.header.stamp, link.header.frame_id = messages.stamp_at(self.time + ahead), parent
        shift, turn = link.transform.translation, link.transform.rotation
        shift.x, shift.y, yaw = map(float, pose)
        turn.z, turn.w = math.sin(yaw / 2), math.cos(yaw / 2)
        return link

    def _scan(self, stamp: Any) -> LaserScan:
        x, y, yaw = placed(np.array(LASER), self.robot.truth[:3], yaw=True)
        centres = (self.posts[:, 0] - x + 1j * (self.posts[:, 1] - y))[:, None]
        seen = centres * np.exp(-1j * (ANGLES + yaw))
        depth = self.posts[:, 2:] ** 2 - seen.imag**2
        hits = np.where((depth > 0) & (seen.real > 0), seen.real - np.sqrt(abs(depth)), np.inf)
        scan = LaserScan(angle_min=ANGLES[0], angle_max=ANGLES[-1], range_min=0.05, range_max=12.0)
        scan.header.stamp, scan.header.frame_id = stamp, "laser"
        scan.angle_increment = ANGLES[1] - ANGLES[0]
        scan.ranges = hits.min(axis=0, initial=np.inf).tolist()
        return scan

    def gap(self, corners: ArrayLike) -> float:
        """The least distance so far from a rectangular robot, by two corners, to the posts."""
        track, (low, high) = np.array(self.track), np.array(corners)
        offsets = self.posts[:, 0] + 1j * self.posts[:, 1] - (track[:, :1] + 1j * track[:, 1:2])
        own = offsets * np.exp(-1j * track[:, 2:3])
        nearest = own.real.clip(low[0], high[0]) + 1j * own.imag.clip(low[1], high[1])
        return float((abs(own - nearest) - self.posts[:, 2]).min())
