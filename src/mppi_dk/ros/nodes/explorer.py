"""`explorer`: drives the robot about, inside a fence, so that its motion can be learned."""

import math
import time
from collections.abc import Sequence
from typing import Any

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat
from rclpy.duration import Duration
from std_msgs.msg import Bool

from mppi_dk.arrays import Array
from mppi_dk.commissioning.explorer import Explorer
from mppi_dk.commissioning.fence import BREACHED
from mppi_dk.control.health import Health, Level
from mppi_dk.errors import Error
from mppi_dk.ros.driving import DrivingNode
from mppi_dk.ros.node import LATCHED, TaskParameters, spin


class Parameters(TaskParameters):
    duration: PositiveFloat = 300.0
    """Seconds to explore. Then it stops the robot and exits."""
    fence: NonNegativeFloat = 0.0
    """Metres that a planar robot's centre may go from its start. 0: 2 m, or if the robot takes
    efforts, as a boat does, 15 times its radius if that is more."""
    amplitude: float = Field(1.0, gt=0, le=1)
    """The share of each input's range that it uses in the end. It begins at a tenth of that."""
    ramp: NonNegativeFloat = 0.15
    """The least seconds that a command takes from rest to its limit."""
    wait_for_recorder: bool = False
    """Do not start until the node `recorder` reads the states and the commands."""
    seed: NonNegativeInt = 0
    """Seeds the commands."""


class ExplorerNode(DrivingNode):
    """While `exploring` is true the controller keeps silent. It yields to anyone else."""

    yields = True
    parameters: Parameters

    def __init__(self) -> None:
        super().__init__("explorer", Parameters)
        task = self.task
        given = self.parameters
        coasts = task.ros.command == "cmd_effort"
        fence = given.fence or max(2.0, 15 * task.radius * coasts)
        self._explorer = Explorer(task, fence, given.amplitude, given.ramp, given.seed)
        self._coverage = -1, ""
        self.right_of_way.wait(time.monotonic())
        self._unrecorded = given.wait_for_recorder
        self._exploring = self.publisher(Bool, "exploring", LATCHED)
        self._exploring.publish(Bool(data=True))

    def before_step(self, stamp: float, state: Sequence[float]) -> None:
        if self._unrecorded:  # The quiet time that follows lets both ends connect.
            self.right_of_way.wait(time.monotonic())
            self._unrecorded = not all(map(self._is_recorded, [self._input, self._output]))
        self.watchdog.policy = None if self.yielding or self.finished else self._explorer

    def _is_recorded(self, end: Any) -> bool:
        readers = self.get_subscriptions_info_by_topic(end.topic_name)
        return any(each.node_name == "recorder" for each in readers)

    def after_step(self, command: Array, stamp: Any, seconds: float) -> None:
        explorer = self._explorer
        if explorer.fence.extent > BREACHED and not self.watchdog.ignored:
            raise Error(
                "the robot left the fence, so exploring has stopped. Check its odometry, and "
                "give it a wider `fence` or a lower `amplitude`."
            )
        if explorer.elapsed >= self.parameters.duration:
            self.send(self.watchdog.release())
            self.report()
            self._exploring.publish(Bool(data=False))
            self._exploring.wait_for_all_acked(Duration(seconds=2))
            self.finished = True

    def condition(self) -> Health:
        explorer = self._explorer
        if trouble := self.trouble():
            return trouble
        if self._unrecorded:
            return Health(Level.WARN, "waiting for the recorder")
        if self.watchdog.policy is None:
            return Health(Level.WARN, f"waiting until nobody else sends {self.commands.topic}")
        coverage = explorer.coverage
        tenths = math.floor(10 * explorer.elapsed / self.parameters.duration)
        if tenths > self._coverage[0]:
            self._coverage = tenths, ", ".join(f"{n} {share:.0%}" for n, share in coverage.items())
        values = {"seconds": explorer.elapsed, "fence_share": explorer.fence.extent}
        values |= {f"coverage.{name}": share for name, share in coverage.items()}
        message = f"exploring, {10 * tenths}% done; covered {self._coverage[1]}"
        return Health(Level.OK, message, values)


def main() -> None:
    spin(ExplorerNode)


if __name__ == "__main__":
    main()
