"""Runs XML launch files where ROS has no `launch` of its own."""
