"""`local_costmap`: what the controller avoids, and what the tree and the behaviours ask of it."""

import math
from array import array
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Point32, PolygonStamped
from nav2_msgs import srv
from nav2_msgs.msg import Costmap, CostmapFilterInfo
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Header

from mppi_dk import Controller
from mppi_dk.arrays import Array
from mppi_dk.geometry.poses import placed
from mppi_dk.nav2 import costmap
from mppi_dk.nav2.keepout import ZoneExit
from mppi_dk.nav2.layers import Layers
from mppi_dk.navigation.world.grid import Grid
from mppi_dk.perception.freshness import Doubt
from mppi_dk.ros import messages
from mppi_dk.ros.driving import DrivingNode
from mppi_dk.ros.nav2.grids import GridInput
from mppi_dk.ros.node import LATCHED
from mppi_dk.ros.surroundings import Surroundings

NAME = "local_costmap"


class LocalCostmap:
    """The controller itself remembers what the sensors saw. This adds the grids, and draws both.

    Attributes:
        controller: Whose obstacles they are, once there is one.
        around: The sensors and the transforms.
    """

    def __init__(self, node: DrivingNode, layers: Layers, further: str) -> None:
        self._node = node
        self._layers = layers
        self._window = layers.window
        timeouts = node.task.ros.timeouts
        frame = layers.window.global_frame
        sources = [each.source(timeouts.sensors, frame) for each in layers.sensors]
        self.around = Surroundings(node, sources=sources)
        self.around.frames.listen()
        self.controller: Controller | None = None
        self._inputs = [GridInput(node, topic) for topic in layers.maps]
        self._inputs += [GridInput(node, further, timeouts.map)] if further else []
        self._masks: dict[str, GridInput] = {}
        self._exits = {topic: ZoneExit() for topic, leaves in layers.keepouts.items() if leaves}
        for topic in layers.keepouts:
            node.subscribe_latched(CostmapFilterInfo, topic, partial(self._on_filter, topic))
        self._grids: list[Grid] = []
        self._done: dict[str, float] = {}
        self._raw = node.publisher(Costmap, f"{NAME}/costmap_raw", LATCHED)
        self._shown = node.publisher(OccupancyGrid, f"{NAME}/costmap", LATCHED)
        self._outline = node.publisher(PolygonStamped, f"{NAME}/published_footprint")
        self._serve("ClearEntireCostmap", "clear_entirely", lambda *_: self._clear(math.inf))
        self._serve("ClearCostmapAroundRobot", "clear_around", self._on_clear)
        self._serve("ClearCostmapAroundPose", "clear_around_pose", self._on_clear)
        self._serve("ClearCostmapExceptRegion", "clear_except", partial(self._on_clear, keep=True))
        node.create_service(srv.GetCostmap, f"{NAME}/get_costmap", self._on_get)

    def update(self, stamp: float, state: Array) -> Doubt | None:
        """Call it with each finite state, before the step. Gives any reason not to drive."""
        controller = self.controller
        frame = self._node.frame
        doubt = self.around.update(controller, stamp, state.tolist(), frame)
        if controller is None:
            return None
        found = [each.locate(self.around.frames, frame) for each in self._inputs]
        for topic, each in self._masks.items():
            mask = each.locate(self.around.frames, frame)
            if isinstance(mask, Grid) and topic in self._exits:
                mask = self._exits[topic].lifted(mask, state[:3], controller.task)
            found.append(mask)
        known = len(self._grids)
        self._grids = [each for each in found if isinstance(each, Grid)]
        if self._due("update", self._window.update_frequency) or len(self._grids) > known:
            reach = controller.navigation.reach + (controller.task.path.detour or 0)
            if self._grids:
                grid = costmap.merged(self._grids, state[:2], reach)
                controller.set_grid(grid.cells, grid.resolution, grid.origin)
            # As in a rolling window, what is left behind goes, before odometry has drifted far.
            sights = [each.obstacle_max_range for each in self._layers.sensors]
            kept = 1 + max(self._window.width / 2, self._window.height / 2, *sights)
            controller.forget_points(self._distances(state[:2]) > kept)
        doubts = [doubt, *(each for each in found if isinstance(each, Doubt))]
        doubts += [_no_mask(topic) for topic in self._layers.keepouts if topic not in self._masks]
        return next(filter(None, doubts), None)

    def publish(self) -> None:
        """Call it after each state while the node is active."""
        if not (self.controller and (located := self._locate())):
            return
        header, _, pose = located
        window = self._window
        if self._due("footprint", window.update_frequency):
            outline = PolygonStamped(header=header)
            corners = placed(self.controller.outline, pose).tolist()
            outline.polygon.points = [Point32(x=x, y=y) for x, y in corners]
            self._outline.publish(outline)
        if self._due("costmap", window.publish_frequency):
            self._raw.publish(raw := self._draw(*located))
            if self._shown.get_subscription_count():
                self._shown.publish(_for_rviz(raw))

    def _due(self, what: str, frequency: float) -> bool:
        stamp = self.around.frames.stamp
        if due := frequency > 0 and abs(stamp - self._done.get(what, math.inf)) * frequency > 0.99:
            self._done[what] = stamp
        return due

    def _locate(self) -> tuple[Header, Array, Array] | None:
        """The costmap's header, the pose of the states' frame in its own, and the robot's."""
        frames = self.around.frames
        frame = self._window.global_frame or self._node.frame
        place = frames.find(frame, self._node.frame)
        if place is None or not math.isfinite(frames.stamp):
            return None
        back = placed(-place, (0, 0, -place[2]))
        header = Header(stamp=messages.stamp_at(frames.stamp), frame_id=frame)
        return header, back, placed(frames.pose, back, yaw=True)

    def _draw(self, header: Header, back: Array, pose: Array) -> Costmap:
        assert self.controller
        window = costmap.around(self._window, pose[:2])
        outline = self.controller.outline
        grids = [replace(grid, origin=placed(grid.origin, back, yaw=True)) for grid in self._grids]
        lethal = costmap.marked(window, grids, placed(self.controller.points, back))
        costs = costmap.costs(lethal, window.resolution, self._layers.inflation, outline)
        raw = Costmap(header=header, data=array("B", costs.tobytes()))
        about = raw.metadata
        about.map_load_time = about.update_time = header.stamp
        about.layer = "master"
        about.resolution = window.resolution
        about.size_y, about.size_x = costs.shape
        messages.write_pose(about.origin, window.origin)
        return raw

    def _on_get(self, request: Any, response: Any) -> Any:
        if self.controller and (located := self._locate()):
            response.map = self._draw(*located)
        return response

    def _on_filter(self, topic: str, info: CostmapFilterInfo) -> None:
        known = self._masks.get(topic)
        if info.filter_mask_topic and not (known and known.topic == info.filter_mask_topic):
            self._masks[topic] = GridInput(self._node, info.filter_mask_topic)

    def _serve(self, kind: str, verb: str, act: Callable[[Any], bool]) -> None:
        """After Kilted a request may name layers, and the response says whether it worked."""

        def answer(request: Any, response: Any) -> Any:
            if strays := set(getattr(request, "plugins", ())) - self._layers.observing:
                self._node.get_logger().error(
                    f"nothing cleared: {min(strays)} is no sensor's layer"
                )
            success = not strays and act(request)
            if hasattr(response, "success"):
                response.success = success
            return response

        if hasattr(srv, kind):  # Older versions lack one.
            self._node.create_service(getattr(srv, kind), f"{NAME}/{verb}_{NAME}", answer)

    def _on_clear(self, request: Any, keep: bool = False) -> bool:
        centre = None
        if hasattr(request, "pose"):
            place = self.around.frames.find(request.pose.header.frame_id, self._node.frame)
            centre = messages.read_pose(request.pose.pose)[:2]
            if place is None or not np.abs(centre).max() < 1e8:
                self._node.get_logger().error("nothing cleared: the pose cannot be placed")
                return False
            centre = placed(centre, place)
        return self._clear(request.reset_distance, centre, keep)

    def _clear(self, side: float, centre: Array | None = None, keep: bool = False) -> bool:
        """Forget what the sensors saw in a square, by default around the robot, or outside it."""
        if self.controller:
            centre = self.around.frames.pose[:2] if centre is None else centre
            self.around.forget(self.controller, (self._distances(centre) <= side / 2) != keep)
            self._done.pop("costmap", None)
        return self.controller is not None

    def _distances(self, centre: Array) -> Array:
        assert self.controller
        return np.asarray(np.abs(self.controller.points - centre).max(axis=1))


def _no_mask(topic: str) -> Doubt:
    remedy = "Start their servers, or disable the filter"
    return Doubt(f"{topic}: no keep-out zones have come. {remedy}", stale=True)


def _for_rviz(raw: Costmap) -> OccupancyGrid:
    values = costmap.OCCUPANCIES[np.frombuffer(raw.data, dtype=np.uint8)]
    grid = OccupancyGrid(header=raw.header, data=array("b", values.tobytes()))
    about = raw.metadata
    grid.info.resolution = about.resolution
    grid.info.origin = about.origin
    grid.info.width = about.size_x
    grid.info.height = about.size_y
    return grid
