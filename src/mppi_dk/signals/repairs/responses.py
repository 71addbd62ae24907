"""Checking a robot's velocities against the commands that ask for them."""

from collections.abc import Sequence

import numpy as np

from mppi_dk.signals.episode import Episode
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.messages import AXES, axis_named
from mppi_dk.task import Task

VELOCITY_OF = dict(zip(AXES, ("vx", "vy", "vz", "wx", "wy", "wz"), strict=True))
FEWEST = 100
"""Transitions, below which nothing can be told."""


def check_responses(episodes: Sequence[Episode], task: Task, findings: Findings) -> None:
    """A wrong sign or unit that poses and velocities share shows only here."""
    if not task.body.navigates or task.ros.command == "cmd_accel":
        return
    if sum(map(len, episodes)) < FEWEST:
        return
    states = np.concatenate([episode.states[1:] for episode in episodes])
    inputs = np.concatenate([episode.inputs for episode in episodes])
    for item, asked in zip(task.inputs, inputs.T, strict=True):
        name = VELOCITY_OF.get(axis_named(item.name), "")
        if name not in task.state_names or item.rest or asked.std() <= 0.05 * np.ptp(item.limits):
            continue
        done = states[:, task.state_names.index(name)]
        gain = asked @ done / (asked @ asked)
        follows = abs(gain) * np.linalg.norm(asked) > 0.6 * np.linalg.norm(done)
        if follows and (gain < -0.3 or not 1e-3 < abs(gain) < 8):
            findings.warn(
                f"{name} is about {gain:.2g} times {item.name}. Unless the robot answers so, the "
                "pose, the time or that command has another sign or unit: see --scale."
            )
