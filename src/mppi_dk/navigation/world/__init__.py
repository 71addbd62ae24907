"""What the robot keeps clear of: grids, points and circles."""
