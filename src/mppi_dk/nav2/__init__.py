"""What Nav2's `controller_server` does, apart from ROS: its parameters, checkers and costmap."""
