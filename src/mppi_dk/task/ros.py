"""Settings of the robot's ROS interface."""

from typing import Literal

from pydantic import Field, PositiveFloat, field_validator

from mppi_dk.task.layout import Limits
from mppi_dk.task.settings import Settings


class Timeouts(Settings):
    """Seconds of silence after which the robot stops, until more comes. `null`: never."""

    transform: PositiveFloat | None = 2.0
    """For each moving link of `tf` that is in use, and for `map_pose` and `amcl_pose`."""
    map: PositiveFloat | None = 5.0
    """For `map`. One that is latched and not sent regularly stays valid."""
    obstacles: PositiveFloat | None = 2.0
    """For `obstacles`, likewise."""
    sensors: PositiveFloat | None = 1.0
    """For each laser scan and point cloud."""


class Repairs(Settings):
    """How the driver's messages differ from the task's signals. Live messages and bags of them are
    repaired alike."""

    scale: dict[str, float] = {}
    """By the name of a state or an input, which is this times the driver's value plus `offset`."""
    offset: dict[str, float] = {}
    """Added after scaling."""
    world_frame: tuple[Literal["linear", "angular"], ...] = ()
    """The parts of the odometry's twist that are in the world's frame, and not the body's."""
    derived: tuple[str, ...] = ()
    """The velocities to take from the positions, whatever the messages say."""

    @field_validator("scale")
    @classmethod
    def _can_be_undone(cls, scale: dict[str, float]) -> dict[str, float]:
        if not all(scale.values()):
            raise ValueError("a scale cannot be zero")
        return scale


class RosSettings(Settings):
    """The topics that carry the robot's states, commands and surroundings."""

    source: Literal["odom", "pose", "joint_states", "tf"] = "odom"
    """The topic of the measurements: Odometry, any message of a pose, JointState, or the transform
    from `frame` to `base_frame`."""
    command: Literal["cmd_vel", "cmd_accel", "cmd_effort", "cmd_ackermann", "cmd_array"] = "cmd_vel"
    """The topic of the commands: TwistStamped, AccelStamped, JointState, AckermannDriveStamped or
    Float64MultiArray."""
    stamped: bool = True
    """Whether `cmd_vel` and `cmd_ackermann` are stamped. Otherwise: Twist and AckermannDrive."""
    wheelbase: PositiveFloat | None = None
    """In metres, for a car whose `cmd_vel` is a speed and a yaw rate, as ros2_control's steering
    controllers take it. The inputs are then the speed and the steering angle, in that order."""
    timeout: PositiveFloat = 0.25
    """Seconds by which states may be missing or late before the robot is stopped. At least 2.5
    times `dt` is used. Unset, a robot that needs holding gets five times `dt` if that is less, but
    at least 0.1 s."""
    topics: dict[str, str] = {}
    """Other names for topics, as in `{odom: odometry/filtered}`. Remapping works too."""
    joints: dict[str, str] = {}
    """The driver's name for each state that it calls otherwise, as in `{q1: shoulder_pan}`. A
    joint's rate follows its position. It serves live messages and bags alike."""
    frame: str = Field("odom", min_length=1)
    """The fixed frame of the states, where the source is `tf` or its messages have no header."""
    base_frame: str = Field("base_link", min_length=1)
    """The robot's own frame."""
    filter_spikes: bool = True
    """Replace up to three measurements in a row that leap further than the robot can."""
    scans: tuple[str, ...] | None = None
    """Topics of LaserScans, without which the robot does not move. Unset: `scan`, once it has
    a publisher."""
    clouds: tuple[str, ...] | None = None
    """Topics of PointCloud2s, likewise. Unset: `points`, once it has a publisher."""
    inf_is_valid: bool = False
    """Whether an infinite range means free space. Many drivers also send it for a failed reading,
    so by default it erases nothing, and a scan with no other range stops the robot."""
    sensor_frames: dict[str, str] = {}
    """For each topic of clouds that come in another frame than their sensor's, that frame."""
    heights: Limits = (0.05, 2.0)
    """Metres between which a point is an obstacle, and not floor or ceiling. They count from
    `base_footprint` where the robot has that frame, and otherwise from `base_frame`."""
    mounts: dict[str, tuple[float, float, float, float, float, float]] = {}
    """Frames that `tf_static` lacks, each with its x, y, z, roll, pitch and yaw in `base_frame`."""
    timeouts: Timeouts = Timeouts()
    repairs: Repairs = Repairs()

    def topic(self, name: str) -> str:
        return self.topics.get(name, name)
