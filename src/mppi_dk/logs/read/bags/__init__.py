"""Logs as bags: rosbag2 in MCAP or SQLite, and ROS 1."""

from mppi_dk.logs.read.bags.reading import read_bag

__all__ = ["read_bag"]
