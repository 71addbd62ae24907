"""Letting a robot out of a keep-out zone that it finds itself in."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import label

from mppi_dk.arrays import Array
from mppi_dk.geometry.polygons import perimeter_points
from mppi_dk.geometry.poses import all_within, placed
from mppi_dk.nav2.costmap import OCCUPIED
from mppi_dk.navigation.world.grid import Grid
from mppi_dk.task import Task

RIM = 128
"""The points around the robot at which an overlap is looked for."""


class ZoneExit:
    """The zone under the robot is lifted until the robot can turn beside it. All others stay."""

    def __init__(self) -> None:
        self._mask: Grid | None = None
        self._zone: Grid | None = None
        self._others = np.zeros((0, 0), np.int8)

    def lifted(self, mask: Grid, pose: Array, task: Task) -> Grid:
        """A mask as it counts for the task's robot at a pose, (3,), in the same frame."""
        if not (self._mask and mask.has_cells_of(self._mask)):
            self._zone = None
        self._mask = mask
        clear = task.outline.outer + task.safety.margin + mask.resolution
        if self._zone:
            zone = replace(self._zone, origin=mask.origin)
            if not len(zone.occupied_near(pose[:2], clear, OCCUPIED)):
                self._zone = None
        if not self._zone and len(touched := _under(mask, pose, task)):
            zones, _ = label(mask.cells >= OCCUPIED, np.ones((3, 3)))
            inside = np.isin(zones, zones[tuple(touched.T)])
            self._zone = replace(mask, cells=np.where(inside, mask.cells, np.int8(0)))
            self._others = np.where(inside, np.int8(0), mask.cells)
        return replace(mask, cells=self._others) if self._zone else mask


def _under(mask: Grid, pose: Array, task: Task) -> Array:
    """The rows and columns, (k, 2), of the zones' cells that the robot overlaps."""
    centres = mask.occupied_near(pose[:2], task.outline.outer, OCCUPIED)
    if not len(centres):
        return np.zeros((0, 2), int)
    covered = centres[task.outline.covers(all_within(pose, centres))]
    rim = placed(perimeter_points(task.outline.polygon(), RIM), pose)
    x, y = mask.own(np.vstack([covered, rim]))
    cells = np.floor(np.column_stack([y, x]) / mask.resolution).astype(int)
    cells = cells[((cells >= 0) & (cells < mask.cells.shape)).all(axis=1)]
    return np.asarray(cells[mask.cells[tuple(cells.T)] >= OCCUPIED])
