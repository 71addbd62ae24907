"""The settings that follow from an arm's URDF."""

import math
from typing import Any

from mppi_dk.errors import TaskError
from mppi_dk.geometry.chain import Chain
from mppi_dk.mppi.costs.bounds import SLACK
from mppi_dk.mppi.scales import TOLERANCE, tolerances
from mppi_dk.signals.velocity import rate_pairs
from mppi_dk.task import Task, with_overrides

MARGIN, COMFORT = 0.02, 0.04
"""As shares of the arm's size. Those of a vehicle would leave a small arm no room."""


def within_urdf(task: Task) -> Task:
    """With the joints' limits among its bounds, and where they are not set, an arm's margins."""
    if not (chain := task.chain):
        return task
    costs: dict[str, Any] = {"bounds": {"limits": _limits(task, chain)}}
    if goal := task.costs.goal:
        stopped = [
            task.state_names[each.state] for each in chain.coordinates if each.high < math.inf
        ]
        costs["goal"] = {"unwrapped": sorted({*goal.unwrapped, *stopped})}
    if task.costs.obstacles and "comfort" not in task.costs.obstacles.model_fields_set:
        costs["obstacles"] = {"comfort": round(COMFORT * chain.size, 4)}
    given = "margin" in task.safety.model_fields_set
    safety = {} if given else {"margin": round(MARGIN * chain.size, 4)}
    return with_overrides(task, {"costs": costs, "safety": safety})


def _limits(task: Task, chain: Chain) -> dict[str, tuple[float, float]]:
    """A bound may be passed by a little, so those of positions lie that far inside the URDF's."""
    rates = dict(rate_pairs(task))
    wanted = {}
    for joint in chain.coordinates:
        name = task.state_names[joint.state]
        if joint.high < math.inf:
            if task.angles[joint.state] and max(-joint.low, joint.high) > math.pi + 1e-3:
                raise TaskError(
                    f"{task.name}: {name} wraps at pi, and its joint's limits lie beyond that. "
                    "Take away its `angle: true`, and train again."
                )
            inset = min(SLACK * (joint.high - joint.low), tolerances(task).get(name, TOLERANCE) / 2)
            wanted[name] = joint.low + inset, joint.high - inset
        if joint.speed < math.inf and joint.state in rates:
            wanted[task.state_names[rates[joint.state]]] = -joint.speed, joint.speed
    limits = dict(task.costs.bounds.limits if task.costs.bounds else {})
    for name, (low, high) in wanted.items():
        lowest, highest = limits.get(name, (low, high))
        if lowest > high or highest < low:
            raise TaskError(
                f"{task.name}: {name} is kept between {lowest:g} and {highest:g}, and its URDF "
                f"allows {low:g} to {high:g}. Check the joint's zero and its unit."
            )
        limits[name] = max(low, lowest), min(high, highest)
    return limits
