"""The columns of the float tables that NumPy and compiled code share. All begin with x and y."""

X, Y = 0, 1

YAW = 2
"""Of a pose, and of the next three."""

VX, VY = 3, 4
"""Of a planar state, in the body's frame."""

TIME = 3
"""Of a track: the seconds from now."""

PLACE = 3
"""Of a path: the metres from its start."""

SPEED, LEFT, RIGHT = 4, 5, 6
"""Of a path: the highest m/s there, and the free metres to each side."""

PATH_COLUMNS = 7

HALF_WIDTH, HALF_HEIGHT, RADIUS, BOX_VX, BOX_VY = range(2, 7)
"""Of a box. It lies along the axes of its frame, and may be rounded and may move."""

BOX_COLUMNS = 7

CIRCLE = "x", "y", "radius"
MOVING_CIRCLE = (*CIRCLE, "vx", "vy")
SPHERE = "x", "y", "z", "radius"
MOVING_SPHERE = (*SPHERE, "vx", "vy", "vz")
"""The names of an obstacle's columns, as a user gives them."""
