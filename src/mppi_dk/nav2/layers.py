"""What the parameters of Nav2's local costmap say of the robot's outline and of its sensors."""

import math
import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from mppi_dk.nav2.parameters import Section, Topic
from mppi_dk.perception.ranges import Source
from mppi_dk.task.settings import Settings

MAX_CELLS = 4_000_000

_Placeholder = Literal["KEEPOUT_ZONE_ENABLED", "SPEED_ZONE_ENABLED"]
"""Kilted's launch files fill these in, by default with true."""
_HARMLESS = "DenoiseLayer", "BinaryFilter"
"""Plugins that neither mark obstacles nor limit the robot."""
_OBSERVING = "ObstacleLayer", "VoxelLayer", "NonPersistentVoxelLayer", "SpatioTemporalVoxelLayer"
"""Plugins that mark only what their `observation_sources` see."""
_FURTHER_GRID = ", and launch with costmap:=global_costmap/costmap"
_USUAL = {
    "static_layer": "StaticLayer",
    "obstacle_layer": "ObstacleLayer",
    "inflation_layer": "InflationLayer",
}


class Window(Settings):
    """The square around the robot that is published."""

    global_frame: str = "map"
    robot_base_frame: str = "base_link"
    width: PositiveFloat = 5
    height: PositiveFloat = 5
    resolution: Annotated[float, Field(ge=0.001)] = 0.1
    update_frequency: PositiveFloat = 5.0
    publish_frequency: NonNegativeFloat = 1.0
    transform_tolerance: NonNegativeFloat = 0.3


class Inflation(Settings):
    inflation_radius: NonNegativeFloat = 0.55
    cost_scaling_factor: NonNegativeFloat = 10.0


class Observation(Settings):
    """One of a layer's `observation_sources`."""

    topic: Topic = "scan"
    sensor_frame: str = ""
    inf_is_valid: bool = False
    data_type: Literal["LaserScan", "PointCloud2"] = "LaserScan"
    min_obstacle_height: float = 0.0
    max_obstacle_height: float = 2.0
    obstacle_min_range: NonNegativeFloat = 0.0
    obstacle_max_range: PositiveFloat = 2.5
    expected_update_rate: NonNegativeFloat = 0.0
    """Despite its name, the most seconds between two messages."""

    def source(self, timeout: float | None, global_frame: str) -> Source:
        """Where Nav2 would wait for ever, `timeout` holds. Heights are in the `global_frame`."""
        return Source(
            self.topic,
            "scan" if self.data_type == "LaserScan" else "cloud",
            (self.min_obstacle_height, self.max_obstacle_height),
            (self.obstacle_min_range, self.obstacle_max_range),
            self.expected_update_rate or timeout,
            inf_is_valid=self.inf_is_valid,
            sensor_frame=self.sensor_frame,
            floor_frame=global_frame,
        )


class Layers:
    """The local costmap's plugins and filters. One that nothing here stands in for is refused.

    Attributes:
        sensors: The sources that mark obstacles.
        maps: The topics of static layers.
        keepouts: The `filter_info_topic` of each keep-out filter, and whether a robot that is in
            one of its zones may leave it.
        observing: The names of the layers that hold what sensors saw.
        skipped: The plugins that are not run, and without which the robot is no less safe.
    """

    def __init__(self, section: Section) -> None:
        self.window = window = section.read(Window)
        if window.width * window.height > MAX_CELLS * window.resolution**2:
            raise section.error("width", f"the costmap may have at most {MAX_CELLS:,} cells.")
        self.padding: float = section.get("footprint_padding", NonNegativeFloat, 0.01)
        self.footprint = _footprint(section)
        self.radius = 0.0 if self.footprint else section.get("robot_radius", PositiveFloat, 0.1)
        self.inflation = Inflation(inflation_radius=0)
        self.sensors: list[Observation] = []
        self.maps: list[str] = []
        self.keepouts: dict[str, bool] = {}
        self.observing: set[str] = set()
        self.skipped: list[str] = []
        names = section.get("plugins", list[str], list(_USUAL))
        for name in names + section.get("filters", list[str], []):
            self._add(section, section.under(name), name)

    def _add(self, costmap: Section, layer: Section, name: str) -> None:
        if not layer.get("enabled", bool | _Placeholder, True):
            return
        plugin = layer.get("plugin", str, _USUAL.get(name, ""))
        kind = re.split("::|/", plugin)[-1]
        if kind.endswith("InflationLayer"):
            self.inflation = layer.read(Inflation)
        elif kind == "StaticLayer":
            own = layer if layer.get("map_topic", str, "") else costmap
            self.maps.append(own.get("map_topic", Topic, "map"))
        elif kind == "KeepoutFilter":
            topic = layer.get("filter_info_topic", Topic, "costmap_filter_info")
            self.keepouts[topic] = layer.get("override_lethal_cost", bool, False)
        elif kind == "PluginContainerLayer":
            self.observing.add(name)
            for inner in layer.get("plugins", list[str], []):
                self._add(costmap, layer.under(inner), inner)
        elif kind in _OBSERVING:
            self.observing.add(name)
            read = _decaying if kind == "SpatioTemporalVoxelLayer" else _observation
            names = layer.get("observation_sources", str | list[str], "")
            for source in names.split() if isinstance(names, str) else names:
                if layer.under(source).get("marking", bool, True):
                    self.sensors += read(layer, source)
        elif kind in _HARMLESS:
            self.skipped.append(f"{name} ({plugin})")
        else:
            remedy = "" if kind == "SpeedFilter" else _FURTHER_GRID
            raise layer.error(
                "plugin",
                f"{plugin or 'a layer without a plugin'} cannot be run here, and the robot would "
                f"ignore what it marks or limits. Move it to the global costmap{remedy}.",
            )

    def outline(self, corners: Any = None) -> dict[str, Any]:
        """The task's keys for the robot's outline, or for other corners, with the padding."""
        corners = np.array(self.footprint if corners is None else corners)
        if not len(corners):
            return {"radius": self.radius + self.padding, "footprint": ()}
        return {"radius": 0.0, "footprint": (corners + self.padding * np.sign(corners)).tolist()}


def _observation(layer: Section, name: str) -> list[Observation]:
    """A point must lie within the heights of both the source and its layer."""
    low = layer.get("min_obstacle_height", float, 0.0)
    high = layer.get("max_obstacle_height", float, 2.0)
    source = layer.under(name).read(Observation, topic=name, max_obstacle_height=high)
    low, high = max(low, source.min_obstacle_height), min(high, source.max_obstacle_height)
    if low >= high:
        raise layer.under(name).error(
            "max_obstacle_height", f"no obstacle can be above {low:g} m and below {high:g} m."
        )
    return [source.model_copy(update={"min_obstacle_height": low, "max_obstacle_height": high})]


def _decaying(layer: Section, name: str) -> list[Observation]:
    """A source of the spatio-temporal voxel layer, which has its own names and defaults."""
    source = layer.under(name)
    if not source.get("enabled", bool, True):
        return []
    reach = source.get("obstacle_range", PositiveFloat, 2.5)
    defaults = {"data_type": "PointCloud2", "max_obstacle_height": 3.0, "obstacle_max_range": reach}
    return [source.read(Observation, topic=name, **defaults)]


def _footprint(section: Section) -> list[tuple[float, float]]:
    """Nav2 takes it as text, and would fall back on `robot_radius` if that is wrong."""
    rows = section.get("footprint", str | list[list[str]], "")
    if isinstance(rows, str):
        bare = "".join(rows.split()).strip("[],")
        rows = [row.split(",") for row in bare.split("],[") if row]
    try:
        corners = [(float(x), float(y)) for x, y in rows]
    except ValueError:
        corners = [(math.nan, math.nan)]
    if 0 < len(corners) < 3 or not np.isfinite(corners).all():
        raise section.error(
            "footprint", 'expected three corners or more, as in "[[0.3, 0], [0, 0.2], [0, -0.2]]".'
        )
    return corners
