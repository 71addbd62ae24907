"""Keep clear of what stands still: a grid's cells, or circles and points."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.kernel.arithmetic import (
    Named,
    Table,
    Value,
    branch,
    clip,
    cos,
    least,
    lookup,
    rint,
    sin,
)
from mppi_dk.mppi.context import PlanningContext
from mppi_dk.mppi.costs.base import Step
from mppi_dk.navigation.costs.clearance import Clearance
from mppi_dk.navigation.frames import within
from mppi_dk.navigation.guidance import WorldModel
from mppi_dk.navigation.outline import MOST_DISCS
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.navigation.world.obstacles import MappedLayer
from mppi_dk.task import Task
from mppi_dk.task.costs import ObstacleCostSettings

PROBES = 2 * MOST_DISCS


class Standing(Clearance):
    """Reads a layer's distance field at each of the body's discs.

    A robot that outruns its own width in one step is also probed at moments within the step.
    """

    def __init__(
        self,
        task: Task,
        settings: ObstacleCostSettings,
        world: WorldModel,
        vehicle: Vehicle,
        layer: MappedLayer,
    ) -> None:
        super().__init__(task, settings, world, vehicle)
        self._layer, self.store, self._moments = layer, world.obstacles.store, 0

    def tables(self) -> dict[str, ArrayLike]:
        shape = {"probes": np.zeros((PROBES, 4)), "count": np.zeros(2), "chart": np.zeros(10)}
        return super().tables() | shape

    def applies(self, context: PlanningContext) -> bool:
        return len(self._layer.boxes) > 0

    def update(self, p: Named, context: PlanningContext) -> None:
        layer, discs, stride = self._layer, self._vehicle.body.discs, self.stride(context)
        p.steps[:], p.comfort[0] = self.schedule(stride), self._world.obstacles.comfort
        p.chart[:] = layer.field.chart(*within(layer.frame, *context.origin[:2]), layer.frame[2])
        moments = min(math.ceil(0.5 / stride), PROBES // len(discs))
        if moments != self._moments:
            ago = np.repeat(np.arange(moments) * self._dt / moments, len(discs))
            probes = np.column_stack([np.tile(discs, (moments, 1)), ago])
            p.probes[:], self._moments = np.resize(probes, p.probes.shape), moments
            p.count[:] = len(probes), probes[:, [0, 1, 3]].any()

    def clearance(self, step: Step, p: Named) -> Value:
        state, (east, north, cosine, sine, scale, turn, right, top, columns, start) = (
            step.local,
            p.chart,
        )
        u, v = east + cosine * state.x + sine * state.y, north + cosine * state.y - sine * state.x

        def distance(u: Value, v: Value) -> Value:
            row = rint(clip(v, 0.0, top))
            return lookup(p.store, start + row * columns + rint(clip(u, 0.0, right)))

        def of_discs() -> list[Value]:
            ahead, aside = scale * cos(state.yaw - turn), scale * sin(state.yaw - turn)

            def from_disc(probe: Table) -> Value:
                x, y, radius, ago = probe
                x, y = x - ago * state.vx, y - ago * state.vy
                return distance(u + ahead * x - aside * y, v + aside * x + ahead * y) - radius

            return [least(p.probes, p.count[0], from_disc)]

        return branch(p.count[1], of_discs, lambda: [distance(u, v) - p.probes[0, 2]])[0]
