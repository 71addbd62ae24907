"""What the robot follows: a path or a trajectory."""
