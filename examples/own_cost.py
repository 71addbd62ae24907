"""A cost term of your own. `mppi-dk simulate examples/own_cost.yaml --report run.html` runs it."""

from mppi_dk.kernel.arithmetic import exp


def slow_zone(step, p):
    """Speed costs more the nearer the robot is to a spot, such as a doorway or a desk."""
    state = step.state
    nearness = exp(-((state.x - p.x) ** 2 + (state.y - p.y) ** 2) / p.radius**2)
    return nearness * (state.vx**2 + state.vy**2)
