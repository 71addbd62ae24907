"""Which of a bag's topics hold the states and the commands."""

import re
from collections.abc import Iterable

from mppi_dk.errors import LogError
from mppi_dk.logs.read.bags.storage import Channel
from mppi_dk.task import Task

APPLIED = "cmd_applied"
STATE_TYPES = {
    "Odometry": "odom",
    "PoseStamped": "pose",
    "PoseWithCovarianceStamped": "pose",
    "Pose": "pose",
    "Pose2D": "pose",
    "TransformStamped": "pose",
    "JointState": "joint_states",
}
COMMAND_TYPES = {
    "Twist": "cmd_vel",
    "TwistStamped": "cmd_vel",
    "Accel": "cmd_accel",
    "AccelStamped": "cmd_accel",
    "JointState": "cmd_effort",
    "AckermannDrive": "cmd_ackermann",
    "AckermannDriveStamped": "cmd_ackermann",
    "Float32MultiArray": "cmd_array",
    "Float64MultiArray": "cmd_array",
}
ORDER = re.compile("cmd|command|teleop|setpoint|target|goal|desired|initial")


def role_of(channel: Channel, task: Task) -> str:
    """The topic's name without its namespace, or the name for which `ros.topics` gives it."""
    for usual, renamed in task.ros.topics.items():
        if f"/{channel.topic}".endswith(f"/{renamed.lstrip('/')}"):
            return usual
    name = channel.topic.rpartition("/")[2]
    return f"other {name}" if name in task.ros.topics else name


def same_topic(first: str, second: str) -> bool:
    return first.strip("/") == second.strip("/")


def state_rank(channel: Channel, task: Task) -> int | None:
    """Lower for a likelier source of the states; None if it is none."""
    usual = STATE_TYPES.get(channel.type.rpartition("/")[2])
    name = role_of(channel, task)
    if task.logs.state_topic:
        return 0 if usual and same_topic(channel.topic, task.logs.state_topic) else None
    if usual == "joint_states" and name == "task_state":
        # It may have been recorded before the repairs were known.
        return 5 if "repairs" in task.ros.model_fields_set else 0
    if not usual or ORDER.search(name):
        return None
    if usual == "joint_states" and task.body.has_pose and task.ros.source != usual:
        return None
    return 1 + 2 * (usual != task.ros.source) + (name != usual)


def command_rank(channel: Channel, task: Task) -> int | None:
    """Lower for a likelier source of the commands; None if it is none."""
    usual = COMMAND_TYPES.get(channel.type.rpartition("/")[2])
    name = role_of(channel, task)
    if task.logs.command_topic:
        return 0 if usual and same_topic(channel.topic, task.logs.command_topic) else None
    ordered = usual == "cmd_ackermann" or ORDER.search(f"{channel.topic} {name}")
    if usual in ("cmd_effort", "cmd_array") and not ordered:
        return None
    if usual == "cmd_ackermann" and task.ros.command != usual:
        steered = any("steer" in each.lower() for each in task.input_names)
        return (
            2 if steered and len(task.inputs) == 2 and "throttle" not in task.input_names else None
        )
    if usual not in (task.ros.command, "cmd_effort"):  # A JointState names its inputs itself.
        return None
    return 0 if name == APPLIED else 1 if name == usual else 2 if ordered else 3


def choose(ranks: dict[Channel, int], role: str, near: Iterable[Channel]) -> Channel:
    """The best of the channels, preferring those in the namespace of one that is `near`."""
    spaces = {_namespace(channel) for channel in near}
    close = {channel: rank for channel, rank in ranks.items() if _namespace(channel) in spaces}
    ranks = close or ranks
    best = [channel for channel, rank in ranks.items() if rank == min(ranks.values())]
    if len({channel.topic for channel in best}) > 1:
        raise LogError(
            f"its {role}s could be on any of {', '.join(channel.topic for channel in best)}. "
            f"Choose with --{role}-topic."
        )
    return best[0]


def _namespace(channel: Channel) -> str:
    return channel.topic.strip("/").rpartition("/")[0]
