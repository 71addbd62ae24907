"""Telling from its logs what a robot is, for `mppi-dk init --from`."""

from mppi_dk.logs.inference.robot import infer_robot

__all__ = ["infer_robot"]
