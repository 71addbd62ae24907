"""How each kind of robot is drawn, one a file."""

import viser

from mppi_dk.arrays import Array
from mppi_dk.report.view.robots.arm import Arm
from mppi_dk.report.view.robots.base import Drawing
from mppi_dk.report.view.robots.bodies import Drone, Vehicle
from mppi_dk.report.view.robots.charts import JointCharts, PhasePlane
from mppi_dk.task import Task


def drawing_of(server: viser.ViserServer, task: Task, states: Array) -> Drawing:
    """The one that suits the robot, with room for some states, (k, n)."""
    if task.chain:
        return Arm(server, task, states)
    if task.body.has_pose:
        return (Drone if task.body.flies else Vehicle)(server, task, states)
    return (PhasePlane if len(task.states) == 2 else JointCharts)(server, task, states)
