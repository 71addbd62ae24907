"""What the robot is told of its surroundings: where it is, how it moves and how old it is."""
