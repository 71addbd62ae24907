"""LaserScan, PointCloud2 and MarkerArray, as the library takes them."""

import math
from typing import Any

import numpy as np
from sensor_msgs.msg import LaserScan, PointCloud2, PointField
from visualization_msgs.msg import Marker, MarkerArray

from mppi_dk.arrays import Array
from mppi_dk.errors import InputError
from mppi_dk.perception.markers import Change, Form, Shape
from mppi_dk.perception.ranges import MOST_POINTS, cloud_sweep, scan_sweep
from mppi_dk.perception.sensor import RangeSensor
from mppi_dk.ros import messages

LONGEST_SWEEP = 0.5
"""Seconds. A scan that claims to take longer has a wrong `time_increment`."""

_FLOATS = {PointField.FLOAT32: "f4", PointField.FLOAT64: "f8"}
_SOLIDS: dict[int, Form] = {
    Marker.CUBE: "box",
    Marker.SPHERE: "ellipsoid",
    Marker.CYLINDER: "cylinder",
}
_LISTS: dict[int, Form] = {
    Marker.CUBE_LIST: "box",
    Marker.POINTS: "box",
    Marker.SPHERE_LIST: "ellipsoid",
}


def on_scan(sensor: RangeSensor, scan: LaserScan) -> None:
    duration = scan.time_increment * (len(scan.ranges) - 1)
    limits = scan.angle_min, scan.angle_increment, scan.range_min, scan.range_max
    sensor.receive(
        scan.header.frame_id,
        messages.seconds(scan.header.stamp),
        duration if abs(duration) < LONGEST_SWEEP else 0.0,
        lambda: scan_sweep(np.array(scan.ranges, dtype=float), *limits, sensor.source.inf_is_valid),
    )


def on_cloud(sensor: RangeSensor, cloud: PointCloud2) -> None:
    stamp = messages.seconds(cloud.header.stamp)
    sensor.receive(cloud.header.frame_id, stamp, 0.0, lambda: cloud_sweep(cloud_points(cloud)))


def cloud_points(cloud: PointCloud2) -> Array:
    """x, y and z, (k, 3), of at most about `MOST_POINTS`. A cloud with no z is flat."""
    if not (count := cloud.width * cloud.height):
        return np.zeros((0, 3))
    fields = {each.name: each for each in cloud.fields if each.datatype in _FLOATS}
    if not {"x", "y"} <= fields.keys():
        raise InputError("it has no floating-point fields x and y")
    # A stride that shared a factor with the width or the height would skip whole rings.
    stride = math.ceil(count / MOST_POINTS)
    while math.gcd(stride, count) > 1:
        stride += 1
    rows, columns = np.divmod(np.arange(0, count, stride), cloud.width)
    points = np.zeros((len(rows), 3))
    steps = max(cloud.row_step, cloud.width * cloud.point_step), cloud.point_step
    for axis, name in enumerate("xyz"):
        if field := fields.get(name):
            kind = "<>"[cloud.is_bigendian] + _FLOATS[field.datatype]
            try:
                grid = np.ndarray(
                    (cloud.height, cloud.width), kind, cloud.data, field.offset, steps
                )
            except (TypeError, ValueError):
                raise InputError(
                    f"{len(cloud.data)} bytes cannot hold its {count} points"
                ) from None
            with np.errstate(invalid="ignore"):  # Some drivers' NaN is of the signalling kind.
                points[:, axis] = grid[rows, columns]
    return points


def marker_changes(message: MarkerArray) -> list[Change]:
    """Markers add, change and delete obstacles by namespace and id."""
    return [
        (each.ns, None if each.action == Marker.DELETEALL else each.id, _shape(each))
        for each in message.markers
    ]


def _shape(marker: Any) -> Shape | None:
    form = _SOLIDS.get(marker.type) or _LISTS.get(marker.type)
    if marker.action != Marker.ADD or not form:
        return None
    depth = marker.scale.x if marker.type == Marker.POINTS else marker.scale.z  # It has none.
    points = [(p.x, p.y, p.z) for p in marker.points] if marker.type in _LISTS else [(0, 0, 0)]
    return Shape(
        frame=marker.header.frame_id,
        stamp=messages.seconds(marker.header.stamp),
        form=form,
        pose=messages.read_transform(marker.pose),
        size=np.abs([marker.scale.x, marker.scale.y, depth]),
        centres=np.array(points, dtype=float).reshape(-1, 3),
        lifetime=messages.seconds(marker.lifetime) or math.inf,
        scenery=marker.type in (Marker.CUBE_LIST, Marker.POINTS),
    )
