"""What is measured of a run. The paper names four measures, and defines only smoothness."""

from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.control.closed_loop import Run


class Measures(NamedTuple):
    """The columns of the paper's table for the Go1."""

    step_ms: float
    """The median time of a control step, in milliseconds."""
    mean_error: float
    """The mean of `tracking_errors` over the run. It falls as the run gets longer."""
    final_error: float
    """The last of `tracking_errors`."""
    smoothness: float
    """The mean of `|u(t + 1) - u(t)|^2`. Lower is smoother."""


def measure(run: Run) -> Measures:
    errors = tracking_errors(run)
    changes = np.diff(run.commands, axis=0)
    return Measures(
        step_ms=1e3 * run.median_step_time,
        mean_error=float(errors.mean()),
        final_error=float(errors[-1]),
        smoothness=float(np.sum(changes**2) / max(len(changes), 1)),
    )


def tracking_errors(run: Run) -> Array:
    """The length of (dx, dy, dyaw) to the goal at each time, (k + 1,), with a radian as a metre.

    For a robot that is not planar, it is the length of the whole state's error.
    """
    errors = run.task.difference(run.states, run.goal)
    body = run.task.body
    return np.asarray(np.linalg.norm(errors[:, body.pose] if body.navigates else errors, axis=1))


def stage_costs(run: Run) -> Array:
    """The running cost of each command and the state that it led to, (k,).

    It has the task's terms on the goal, on effort and on the input's rate, with no terminal cost.
    """
    task = run.task
    costs = run.task.costs
    changes = np.diff(run.commands, axis=0, prepend=task.rest[None])
    terms = [
        (costs.goal, task.state_vector, task.difference(run.states[1:], run.goal)),
        (costs.effort, task.input_vector, run.commands - task.rest),
        (costs.input_rate, task.input_vector, changes),
    ]
    return np.asarray(sum(errors**2 @ order(term.weights) for term, order, errors in terms if term))
