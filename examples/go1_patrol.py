"""Arms a Go1, patrols three poses, tracks a figure of eight, and disarms. It needs only rclpy.

    python examples/go1_patrol.py

Start go1.launch.xml first, as docs/go1.md shows. The robot stays within 2 m of where it stands.
"""

import cmath
import math
import sys

import rclpy
from geometry_msgs.msg import PoseStamped, Quaternion, Transform, Vector3
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, String
from std_srvs.srv import SetBool
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

PATROL = [(1 + 0j, 0.0), (1 + 1j, math.pi / 2), (0j, math.pi / 4)]
"""Places, as x + yj, and headings, from where the robot starts."""
LAP = 36.0
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Operator:
    def __init__(self):
        self.node = node = rclpy.create_node("operator")
        self.place = self.yaw = self.status = self.armed = None
        node.create_subscription(JointState, "task_state", self.on_state, 10)
        node.create_subscription(String, "controller/status", self.on_status, LATCHED)
        node.create_subscription(Bool, "armed", self.on_armed, LATCHED)
        self.goals = node.create_publisher(PoseStamped, "goal_pose", 1)
        self.trajectories = node.create_publisher(MultiDOFJointTrajectory, "trajectory", 1)
        self.arming = node.create_client(SetBool, "go1_bridge/arm")
        print("Waiting for the bridge and the controller")
        self.until(lambda: self.yaw is not None and self.status and self.arming.service_is_ready())
        self.until(self.trajectories.get_subscription_count)
        self.home = self.place
        self.heading = self.yaw

    def on_state(self, message):
        x, y, self.yaw = message.position[:3]
        self.place = complex(x, y)

    def on_status(self, message):
        self.status = message.data

    def on_armed(self, message):
        self.armed = message.data

    def until(self, condition):
        while not condition():
            rclpy.spin_once(self.node, timeout_sec=0.1)

    def walk_until(self, condition):
        self.until(lambda: condition() or not self.armed or self.status == "stalled")
        if not condition():
            sys.exit("The robot was disarmed, or has stalled.")

    def arm(self, on):
        call = self.arming.call_async(SetBool.Request(data=on))
        rclpy.spin_until_future_complete(self.node, call, timeout_sec=10)
        if not (call.done() and call.result().success):
            sys.exit(call.result().message if call.done() else "The bridge does not answer.")
        self.until(lambda: self.armed == on)

    def placed(self, place, yaw):
        """From the start's frame into the odometry's: a place and a quaternion."""
        half = (self.heading + yaw) / 2
        turn = Quaternion(z=math.sin(half), w=math.cos(half))
        return self.home + place * cmath.rect(1, self.heading), turn

    def go_to(self, place, yaw):
        goal = PoseStamped()
        place, goal.pose.orientation = self.placed(place, yaw)
        goal.pose.position.x = place.real
        goal.pose.position.y = place.imag
        self.goals.publish(goal)
        self.walk_until(lambda: self.status == "arrived" and abs(self.place - place) < 0.2)

    def track(self, timed_poses):
        """Its stamp is zero, so it starts at once."""
        message = MultiDOFJointTrajectory(joint_names=["base_link"])
        for seconds, *pose in timed_poses:
            place, turn = self.placed(*pose)
            point = MultiDOFJointTrajectoryPoint(time_from_start=Duration(seconds=seconds).to_msg())
            point.transforms = [
                Transform(translation=Vector3(x=place.real, y=place.imag), rotation=turn)
            ]
            message.points.append(point)
        self.trajectories.publish(message)
        self.walk_until(lambda: self.status == "moving")
        self.walk_until(lambda: self.status == "arrived")


def figure_of_eight(points=140):
    """Times, places and headings round 3.2 by 1.6 m, from rest to rest."""
    for index in range(1, points + 1):
        phase = math.pi * (1 - math.cos(math.pi * index / points))
        place = complex(1.6 * math.sin(phase), 0.8 * math.sin(2 * phase))
        yield LAP * index / points, place, math.atan2(math.cos(2 * phase), math.cos(phase))


def main():
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)  # So that Ctrl-C can still disarm.
    operator = Operator()
    try:
        operator.arm(True)
        for number, pose in enumerate(PATROL, 1):
            operator.go_to(*pose)
            print(f"Reached pose {number}")
        operator.track(figure_of_eight())
        print("Finished the figure of eight")
    finally:
        operator.arm(False)


if __name__ == "__main__":
    main()
