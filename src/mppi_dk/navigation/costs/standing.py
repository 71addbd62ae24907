"""Keep clear of what stands still: a grid's cells, or circles and points."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.geometry.outline import MOST_DISCS
from mppi_dk.geometry.poses import within
from mppi_dk.kernel.arithmetic import (
    Named,
    Table,
    Value,
    branch,
    clip,
    cos,
    least,
    lookup,
    maximum,
    minimum,
    rint,
    sin,
    sqrt,
    where,
)
from mppi_dk.mppi.costs.base import Step
from mppi_dk.navigation.costs.strided import StridedTerm, stride_of
from mppi_dk.navigation.guidance import Guidance
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.navigation.world.field import Chart
from mppi_dk.navigation.world.obstacles import MappedLayer, Obstacles
from mppi_dk.task import Task
from mppi_dk.task.costs import ObstacleCostSettings

PROBES = 2 * MOST_DISCS


class Standing(StridedTerm):
    """It rises gently through the comfort zone, steeply through the margin, and jumps on touch.

    Each sample's margin is that of its own speed, so a slower one fits a narrower gap. A layer's
    distance field is read at each of the body's discs. A robot that outruns its own width in one
    step is also probed at moments within the step.
    """

    def __init__(
        self,
        task: Task,
        settings: ObstacleCostSettings,
        vehicle: Vehicle,
        store: Array,
        layer_of: Callable[[Obstacles], MappedLayer],
    ) -> None:
        super().__init__(task)
        self._dt = task.dt
        self._settings = settings
        self._vehicle = vehicle
        self._rounding = vehicle.outline.spacing / 2
        self.store = store
        self._layer_of = layer_of
        self._moments = 0

    def tables(self) -> dict[str, ArrayLike]:
        settings = self._settings
        vehicle = self._vehicle
        outline = self._vehicle.outline
        rounding = self._rounding
        slope = vehicle.slope
        growth = slope * vehicle.stop.linear, slope * vehicle.stop.quadratic
        return super().tables() | {
            "weights": [settings.weight / max(settings.comfort, 1e-3) ** 2, settings.collision],
            "margin": np.array(
                [vehicle.floor + rounding, *growth, vehicle.ceiling + rounding, outline.swing]
            ),
            "touch": -outline.excess - rounding,
            "comfort": np.array([settings.comfort]),
            "probes": np.zeros((PROBES, 4)),
            "count": np.zeros(2),
            "chart": np.zeros(len(Chart._fields)),
        }

    def applies(self, guidance: Guidance) -> bool:
        return len(self._layer_of(guidance.obstacles).boxes) > 0

    def update(self, p: Named, guidance: Guidance, state: Array, origin: Array) -> None:
        layer = self._layer_of(guidance.obstacles)
        discs = self._vehicle.outline.discs
        stride = stride_of(self._vehicle, guidance, state, self._dt)
        p.steps[:] = self.schedule(stride)
        p.comfort[0] = guidance.comfort
        # With no room for comfort there is none for the field's rounding, or no way on would pay.
        p.margin[0] = self._vehicle.floor + self._rounding * (guidance.comfort > 0)
        x, y = within(layer.frame, *origin[:2].tolist())
        p.chart[:] = tuple(layer.field.chart(x, y, layer.frame.item(2)))
        moments = min(math.ceil(0.5 / stride), PROBES // len(discs))
        if moments != self._moments:
            ago = np.repeat(np.arange(moments) * self._dt / moments, len(discs))
            probes = np.column_stack([np.tile(discs, (moments, 1)), ago])
            p.probes[:] = np.resize(probes, p.probes.shape)
            self._moments = moments
            p.count[:] = len(probes), probes[:, [0, 1, 3]].any()

    def step_cost(self, step: Step, p: Named) -> Value:
        state = step.local
        weight, collision = p.weights
        floor, linear, quadratic, ceiling, swing = p.margin
        speed = sqrt(state.vx**2 + state.vy**2) + swing * abs(state.wz)
        margin = minimum(floor + speed * (linear + speed * quadratic), ceiling)
        clearance = self._clearance(step, p)
        near = maximum(margin + p.comfort[0] - clearance, 0.0)
        inside = maximum(margin - clearance, 0.0)
        touches = clearance <= p.touch
        return weight * near * near + collision * where(touches, 1 + inside, inside / 100)

    def _clearance(self, step: Step, p: Named) -> Value:
        """Metres from the robot's edge to the nearest obstacle."""
        state = step.local
        chart = Chart(*p.chart)
        u = chart.column + chart.cosine * state.x + chart.sine * state.y
        v = chart.row + chart.cosine * state.y - chart.sine * state.x

        def distance(u: Value, v: Value) -> Value:
            row = rint(clip(v, 0.0, chart.last_row))
            column = rint(clip(u, 0.0, chart.last_column))
            return lookup(p.store, chart.start + row * chart.columns + column)

        def of_discs() -> list[Value]:
            ahead = chart.scale * cos(state.yaw - chart.yaw)
            aside = chart.scale * sin(state.yaw - chart.yaw)

            def from_disc(probe: Table) -> Value:
                x, y, radius, ago = probe
                x, y = x - ago * state.vx, y - ago * state.vy
                return distance(u + ahead * x - aside * y, v + aside * x + ahead * y) - radius

            return [least(p.probes, p.count[0], from_disc)]

        return branch(p.count[1], of_discs, lambda: [distance(u, v) - p.probes[0, 2]])[0]
