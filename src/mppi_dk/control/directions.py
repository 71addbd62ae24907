"""The part of the controller that is told where to go and what to avoid."""

from abc import ABC, abstractmethod

from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, checked, checked_age
from mppi_dk.navigation.navigator import Navigation, Navigator
from mppi_dk.navigation.planner import Planner
from mppi_dk.navigation.reference.trajectory import Trajectory
from mppi_dk.navigation.space.navigator import SpatialNavigator
from mppi_dk.navigation.space.world import Space
from mppi_dk.navigation.world.grid import Grid
from mppi_dk.navigation.world.obstacles import Obstacles


class Directions(ABC):
    """The `Controller`'s setters, and the properties that show what they have set."""

    def __init__(self, planner: Planner, obstacles: Obstacles, space: Space) -> None:
        self._obstacles = obstacles
        self._navigator = (
            SpatialNavigator(planner, obstacles, space)
            if planner.spatial
            else Navigator(planner, obstacles)
        )

    @abstractmethod
    def _begin(self, new: bool) -> None:
        """Called with whether the robot has something new to do."""

    def set_goal(
        self, goal: ArrayLike, frame: ArrayLike | None = None, *, velocity: ArrayLike | None = None
    ) -> None:
        """Go to a state, (n,). For a planar robot x, y and yaw are enough, to end at rest, and for
        a drone x, y, z and yaw.

        `frame`, here and below, is the pose (x, y, yaw) of the data's frame in that of the states.
        In space it may be x, y, z, roll, pitch and yaw. The same goal or path in a frame that has
        moved keeps the robot's progress.

        Args:
            velocity: The rates at which the goal's entries change, along the axes of its frame. It
                moves on so until the next goal is set, for at most a second.
        """
        self._begin(self._navigator.set_goal(goal, frame, velocity))

    def set_tip_goal(self, position: ArrayLike, orientation: ArrayLike | None = None) -> None:
        """Bring an arm's `urdf.tip` to an x, y and z in the frame of the URDF's root link.

        The next step chooses the joints' `goal`. While no posture that is clear of obstacles has
        the tip there, the arm is `blocked`.

        Args:
            orientation: A quaternion: x, y, z, w. Unset: any.
        """
        self._begin(self._navigator.set_tip_goal(position, orientation))

    def set_path(
        self,
        points: ArrayLike,
        frame: ArrayLike | None = None,
        *,
        speeds: ArrayLike | None = None,
        widths: ArrayLike | None = None,
    ) -> None:
        """Follow rows of x, y at `path.speed`, and stop at the last. With none, stop here.

        A drone's rows have a z too. Rows may end with a yaw. Only the last one's counts, unless
        `path.follow_yaw` is set.

        Args:
            speeds: The m/s at each point, (k,). `path.speed`, a speed limit and the robot's grip
                still cap them.
            widths: The free metres to the left and to the right of each point, (k, 2). The robot's
                outline stays within them.
        """
        self._begin(self._navigator.set_path(points, frame, speeds, widths))

    def set_trajectory(
        self, times: ArrayLike, states: ArrayLike, frame: ArrayLike | None = None
    ) -> None:
        """Be in `states`, (k, n), at `times`, (k,), in seconds from the next step.

        For a planar robot x and y, or x, y and yaw, are enough, and for a drone the same with z.
        The last state becomes the goal.
        """
        self._begin(self._navigator.set_trajectory(times, states, frame))

    def seek(self, seconds: float) -> None:
        """Take the last step to have been at this time of the trajectory, if one is under way.

        Each step moves that on by `dt`. This keeps it with another clock, or holds it back.
        """
        (clock,) = checked([seconds], "seek", ["seconds"])
        if trajectory := self._navigator.trajectory:
            trajectory.clock = float(clock)

    def set_obstacles(
        self, circles: ArrayLike, frame: ArrayLike | None = None, *, age: float = 0.0
    ) -> None:
        """Keep clear of circles, rows of x, y and radius, in place of those given before.

        Rows may go on with vx and vy. Such a circle was at its place `age` seconds before the next
        step, and is taken to move on steadily. A drone or an arm takes spheres, with z and vz.
        """
        self._navigator.set_obstacles(circles, frame, checked_age(age, "obstacles"))

    def set_boxes(
        self, boxes: ArrayLike, frame: ArrayLike | None = None, *, age: float = 0.0
    ) -> None:
        """Keep a drone or an arm clear of upright boxes, in place of those given before.

        Rows have the centre's x, y and z, and the length, width and height. They may go on with a
        yaw, and then with vx, vy and vz.
        """
        self._navigator.set_boxes(boxes, frame, checked_age(age, "boxes"))

    def set_points(
        self,
        points: ArrayLike,
        frame: ArrayLike | None = None,
        *,
        sensor: ArrayLike | None = None,
        clear: ArrayLike | None = None,
        no_return: ArrayLike | None = None,
        source: str = "",
        age: float = 0.0,
    ) -> None:
        """Keep clear of what a lidar sees now, (k, 2), and of what it saw and cannot see now.

        Rows that are not finite, or lie on the robot itself, are left out. For a drone or an arm,
        all rows have a z.

        Args:
            sensor: The x and y that the beams start from, in the points' frame. Unset: the
                robot's last position. With a z too, as for a depth camera, all rows have one.
            clear: The ends of the beams that hit nothing, (j, 2). Without it, a point is also
                forgotten after `safety.memory` seconds.
            no_return: A place on each beam whose reading failed, or may have. Nothing is forgotten
                along it.
            source: The sensor's name. Each forgets only the points that it gave.
            age: The seconds from the scan to the next step.
        """
        scan = self._navigator.read_scan(points, frame, sensor, clear, no_return, age)
        self._navigator.set_points(scan, source)

    def forget_points(self, chosen: ArrayLike | None = None) -> None:
        """Forget those of `points` for which `chosen`, (k,), is true, or else all."""
        self._navigator.forget_points(chosen)

    def set_speed_limit(self, speed: float | None) -> None:
        """Go no faster than so many metres a second, whatever is followed.

        None lifts the limit. At 0 the robot brakes, and is `blocked`.
        """
        self._navigator.set_speed_limit(speed)

    def set_grid(
        self,
        cells: ArrayLike | None,
        resolution: float = 0.05,
        origin: ArrayLike = (0.0, 0.0, 0.0),
        frame: ArrayLike | None = None,
    ) -> None:
        """Keep clear of what a grid holds, in place of the one before. None takes that away.

        As in an OccupancyGrid, `cells[row, column]` is 0 if free, 100 if occupied and -1 if
        unknown; `resolution` is a cell's side, and `origin` the pose of the first one's corner.
        """
        grid = None if cells is None else Grid.checked(cells, resolution, origin, frame)
        self._navigator.set_grid(grid)

    def clearance_at(self, pose: ArrayLike) -> float:
        """Metres from the outline at x, y and yaw to an obstacle. Infinite if none is near both
        that pose and the robot. A drone takes x, y and z, and an arm its URDF's joints."""
        return self._navigator.clearance_at(checked(pose, "pose", self._navigator.place_names))

    @property
    def goal(self) -> Array:
        return self._navigator.goal.copy()

    @property
    def path(self) -> Array | None:
        """The points, (k, 2) or in space (k, 3), of the path, in the frame of the states."""
        points = self._navigator.scene().path
        return None if points is None else points.copy()

    @property
    def obstacles(self) -> Array:
        """The circles, (k, 3), or spheres, (k, 4), where they are now in the states' frame."""
        return self._navigator.scene().obstacles.copy()

    @property
    def obstacle_velocities(self) -> Array:
        """Their vx and vy, (k, 2), or in space with vz, (k, 3)."""
        return self._navigator.scene().velocities.copy()

    @property
    def boxes(self) -> Array:
        """Rows of x, y, z, length, width, height and yaw, (k, 7), likewise."""
        return self._navigator.scene().boxes.copy()

    @property
    def points(self) -> Array:
        """The points that are remembered, (k, 2) or in space (k, 3), in the states' frame."""
        return self._navigator.scene().points.copy()

    @property
    def grid(self) -> Grid | None:
        return self._obstacles.grid

    @property
    def navigation(self) -> Navigation:
        return self._navigator.describe()

    @property
    def trajectory(self) -> Trajectory | None:
        """The one under way, in the frame of the states. It is the controller's: only read it."""
        return self._navigator.trajectory
