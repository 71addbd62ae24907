"""The report of a closed-loop run."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Circle, Polygon
from matplotlib.transforms import Affine2D

from mppi_dk.control.closed_loop import Run
from mppi_dk.control.goal_checker import error_unit, goal_errors
from mppi_dk.control.status import Status
from mppi_dk.geometry.poses import placed
from mppi_dk.report.figures import label, make_figure
from mppi_dk.report.page import Section, Table, write_page

MOST_POINTS = 50_000


def write_run_report(path: Path, run: Run, note: str = "", eight: Run | None = None) -> None:
    """`note` says how the run was made. `eight` is a figure of eight that followed it."""
    sections = [Section("Trajectory", [trajectory(run)])]
    if run.task.goal.tolerance:
        rows = [
            (name, f"{error:.4f}", f"{run.task.goal.tolerance[name]:g}", error_unit(run.task, name))
            for name, error in run.errors.items()
        ]
        table = Table(["", "At the end", "Tolerance", "Unit"], rows)
        sections += [Section("Errors", [table, errors(run)])]
    sections += [Section("Commands", [commands(run)]), Section("Step times", [step_times(run)])]
    if eight:
        parts = eight.tracking_summary, trajectory(eight), tracking_errors(eight)
        sections += [Section("Then a figure of eight", parts)]
    write_page(path, f"MPPI-DK: {run.task.name}", f"{run.summary} {note}", sections)


def trajectory(run: Run) -> Figure:
    if run.task.body.navigates:
        figure, (axes,) = make_figure(height=4.5)
        draw_plane(axes, run)
        return figure
    figure, rows = make_figure(len(run.task.states), height=2)
    for axes, state, values, goal in zip(
        rows, run.task.states, run.states.T, run.goal, strict=True
    ):
        axes.plot(run.times, values)
        axes.axhline(goal, color="C2", linestyle="--")
        axes.set_ylabel(label(state.name, state.unit))
    rows[-1].set_xlabel("time (s)")
    return figure


def draw_plane(axes: Axes, run: Run) -> None:
    """The run from above, with the heading up to twice a second."""
    _draw_world(axes, run)
    if run.glimpses:
        rollouts = [states[:, :2] for each in run.glimpses for states in each.rollouts]
        plans = [each.plan[:, :2] for each in run.glimpses]
        faint = LineCollection(rollouts, color="C4", alpha=0.3, linewidth=0.5, label="rollouts")
        axes.add_collection(faint, autolim=False)
        axes.add_collection(LineCollection(plans, color="C1", linewidth=0.8, label="plans"))
    axes.plot(*run.states[:, :2].T, color="C0", linewidth=2.5, zorder=3, label="robot")
    blocked = run.states[:-1][[each is Status.BLOCKED for each in run.statuses]]
    if len(blocked):
        axes.plot(*blocked[:, :2].T, "x", color="C3", zorder=4, label="blocked")
    stride = max(round(0.5 / run.task.dt), len(run.states) // 30, 1)
    poses = [(run.states[::stride], "C0"), (run.goal[None], "C2")]
    for states, colour in poses:
        x, y, yaw = states[:, :3].T
        axes.quiver(x, y, np.cos(yaw), np.sin(yaw), color=colour, width=0.003, scale=25)
    axes.plot(*run.states[0, :2], "o", color="C0", label="start")
    axes.plot(*run.goal[:2], "*", color="C2", markersize=14, label="goal")
    _mark_the_end(axes, run)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.1)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _mark_the_end(axes: Axes, run: Run) -> None:
    """A miss may be too small to see, so it has another colour, and its size is in the legend."""
    if not run.task.goal.tolerance:
        return
    distance = math.dist(run.states[-1, :2], run.goal[:2])
    marker, colour, outcome = ("s", "C0", "end") if run.reached else ("X", "C3", "missed")
    text = f"{outcome}: {distance:.2f} m\nfrom the goal"
    axes.plot(*run.states[-1, :2], marker, color=colour, zorder=5, label=text)


def _draw_world(axes: Axes, run: Run) -> None:
    """The path and the obstacles. A grid, which may be vast, does not widen the view."""
    scenario = run.task.scenario
    path = np.reshape(scenario.path if run.path is None else run.path, (-1, 2))
    circles = np.reshape(scenario.obstacles if run.obstacles is None else run.obstacles, (-1, 3))
    if grid := run.grid:
        solid = grid.obstructs(grid.cells, run.task.safety)
        pose = Affine2D().scale(grid.resolution).rotate(grid.origin[2]).translate(*grid.origin[:2])
        extent = 0, solid.shape[1], 0, solid.shape[0]
        image = AxesImage(axes, cmap="Greys", norm=Normalize(0, 2), origin="lower", extent=extent)
        image.set(data=solid.view(np.uint8), transform=pose + axes.transData)
        axes.add_image(image)
    for index, (x, y, radius) in enumerate(circles):
        axes.add_patch(Circle((x, y), radius, color="0.55", label=None if index else "obstacles"))
    if run.seen:
        points = np.concatenate(run.seen)
        points = points[:: len(points) // MOST_POINTS + 1]
        axes.plot(*points.T, ".", color="0.35", markersize=1, label="lidar")
    if grid or len(circles) or run.seen:
        outline = run.task.outline.polygon()
        axes.add_patch(Polygon(placed(outline, run.states[-1, :3]), color="C0", fill=False))
    if len(path):
        axes.plot(*path.T, "--", color="C2", label="path")
    if run.reference is not None:
        axes.plot(*run.reference[:, :2].T, color="C2", alpha=0.3, linewidth=6, label="trajectory")


def tracking_errors(run: Run) -> Figure:
    figure, (axes,) = make_figure(height=2.2)
    axes.plot(run.times, 1e3 * run.tracking_errors)
    axes.set(xlabel="time (s)", ylabel="error of position (mm)", ylim=(0, None))
    return figure


def errors(run: Run) -> Figure:
    figure, (axes,) = make_figure()
    history = [goal_errors(run.task, state, run.goal) for state in run.states]
    for name, tolerance in run.task.goal.tolerance.items():
        sizes = [max(row[name], 1e-5) for row in history]
        (line,) = axes.plot(run.times, sizes, label=label(name, error_unit(run.task, name)))
        axes.axhline(tolerance, color=line.get_color(), linestyle=":")
    axes.set(xlabel="time (s)", ylabel="error; dotted: tolerance", yscale="log")
    axes.legend()
    return figure


def commands(run: Run) -> Figure:
    figure, (axes,) = make_figure()
    for item, values in zip(run.task.inputs, run.commands.T, strict=True):
        axes.stairs(values, run.times, baseline=None, label=label(item.name, item.unit))
    axes.set(xlabel="time (s)", ylabel="command")
    axes.legend()
    return figure


def step_times(run: Run) -> Figure:
    figure, (axes,) = make_figure(height=2.5)
    axes.plot(run.times[:-1], 1e3 * run.step_times, ".", label="Controller.step")
    axes.axhline(1e3 * run.task.dt, color="C3", linestyle="--", label="control period")
    axes.set(xlabel="time (s)", ylabel="milliseconds", yscale="log")
    axes.legend()
    return figure
