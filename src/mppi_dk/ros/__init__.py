"""The ROS 2 nodes, and the conversion of their messages."""
