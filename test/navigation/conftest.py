import numpy as np
import pytest

import mppi_dk
from mppi_dk.plants import Simulation, make_plant


class Trip:
    """A controller and its simulator. Without a model, it plans on the true dynamics."""

    def __init__(self, name, model=None, start=(0, 0, 0, 0, 0, 0), **overrides):
        self.task = mppi_dk.load_task(name, overrides)
        self.controller = mppi_dk.Controller(self.task, model or make_plant(self.task))
        self.simulation = Simulation(make_plant(self.task), start)
        self.states, self.statuses = np.array([self.simulation.state]), []

    def go(self, seconds):
        """Drive until it arrives or the time is up, and give the status."""
        for _ in range(round(seconds / self.task.dt)):
            self.command = self.controller.step(self.simulation.state)
            self.states = np.vstack([self.states, self.simulation.step(self.command)])
            self.statuses.append(self.controller.status)
            if self.controller.status is mppi_dk.Status.ARRIVED:
                break
        return self.controller.status

    @property
    def speeds(self):
        return np.hypot(*self.states[:, 3:5].T)

    def clearance(self, circles):
        circles = np.array(circles)
        gaps = np.linalg.norm(self.states[:, None, :2] - circles[:, :2], axis=-1) - circles[:, 2]
        return gaps.min() - self.task.radius

    def nearest(self, point):
        return np.linalg.norm(self.states[:, :2] - point, axis=-1).min()


@pytest.fixture
def trip(trained):
    """`trip(task, start=..., **overrides)`, with the task's default learned model."""

    def make(name, learned=True, **settings):
        return Trip(name, trained(name) if learned else None, **settings)

    return make
