"""The ROS side of the drop-in for Nav2's `controller_server`."""
