"""A closed loop that the user can watch and disturb."""

import math
import time
from collections import deque
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

import numpy as np
from matplotlib import colormaps

from mppi_dk.arrays import Array
from mppi_dk.control import Controller
from mppi_dk.control.closed_loop import Simulator
from mppi_dk.errors import Error
from mppi_dk.report.figures import label
from mppi_dk.report.view.scene import BLUE, GREEN, GREY, ORANGE, Scene
from mppi_dk.report.view.server import Server, table
from mppi_dk.report.view.sliders import Sliders
from mppi_dk.task import Task, with_overrides

ROLLOUTS = 64
TRAIL = 600
FAINT = 12.0
"""A rollout is palest at e to the minus this of the best one's weight."""


class Live:
    """The page's controls are read once a picture, so only the loop's thread uses the controller.

    Args:
        simulate: Gives a new simulation, at its start.
        save: Stores the task as it is now, and says where.
    """

    _trail: deque[Array]
    _time: float
    _owed: float
    """Seconds that the simulation is behind the clock."""

    def __init__(
        self,
        server: Server,
        controller: Controller,
        simulate: Callable[[], Simulator],
        save: Callable[[Task], str],
    ) -> None:
        self._controller = controller
        self._simulate = simulate
        self._server = server
        self._clicked: SimpleQueue[Callable[[], str | None]] = SimpleQueue()
        self._restart()
        self._scene = Scene(server, controller.task, self._extent())
        self._robot = self._scene.populate(controller)
        gui = server.gui
        self._running = gui.add_checkbox("run", True)
        self._speed = gui.add_slider("speed", 0.1, 4.0, 0.1, 1.0, hint="Times real time.")
        actions = {"Restart": self._restart, "Save task": lambda: save(self.task)}
        if controller.task.body.navigates:
            actions |= {"Add obstacle": self._add_obstacle, "Clear": self._clear}
        buttons = gui.add_button_group("", list(actions))
        buttons.on_click(lambda _: self._clicked.put(actions[buttons.value]))
        self._notice = gui.add_html("")
        self._readout = gui.add_html("")
        self._shares: dict[str, float] = {}
        self._add_goal()
        self._circles: list[list[float]] = []
        self._discs: list[Any] = []
        for circle in controller.obstacles.tolist():
            self._add_obstacle(circle)
        self._sliders = Sliders(gui, controller.task)

    @property
    def task(self) -> Task:
        """The controller's, with the goal and the obstacles where they are now."""
        controller = self._controller
        task = self._controller.task
        scenario: dict[str, Any] = {"obstacles": np.round(self._circles, 3).tolist()}
        if controller.path is not None:
            return with_overrides(task, {"scenario": scenario})
        goal = dict(zip(task.state_names, controller.goal.tolist(), strict=True))
        return with_overrides(task, {"goal": {"state": goal}, "scenario": scenario | {"path": []}})

    def show(self, seconds: float) -> None:
        """Take the user's changes, go on by so many seconds, and draw."""
        try:
            self._obey()
        except Error as error:
            self._notice.content = table([("refused", str(error))])
        controller = self._controller
        dt = self._controller.task.dt
        self._owed += seconds * self._speed.value * self._running.value
        deadline = time.monotonic() + seconds
        while self._owed >= dt and self._sound and time.monotonic() < deadline:
            begun = time.perf_counter()
            command = controller.step(self._trail[-1])
            self._step_times.append(time.perf_counter() - begun)
            self._trail.append(self._simulation.step(command))
            self._owed = self._owed - dt
            self._time = self._time + dt
        self._owed %= dt
        with self._server.atomic():
            self._draw()

    @property
    def _sound(self) -> bool:
        return bool(np.abs(self._trail[-1]).max() < 1e12)

    def _restart(self) -> None:
        self._controller.reset()
        self._simulation = self._simulate()
        self._owed = 0.0
        self._time = 0.0
        self._trail = deque([self._simulation.state], maxlen=TRAIL)
        self._step_times: deque[float] = deque(maxlen=20)

    def _extent(self) -> Array:
        """The start, the goal, the first rollouts, the path and the obstacles."""
        controller = self._controller
        start = self._trail[0]
        controller.step(start)
        states = [start[None], controller.goal[None], *controller.sampled_states()]
        controller.reset()
        for rows in controller.path, controller.obstacles:
            if rows is not None and len(rows):
                states.append(np.column_stack([rows[:, :2], np.tile(start[2:], (len(rows), 1))]))
        return np.nan_to_num(np.vstack(states))

    def _add_goal(self) -> None:
        scene = self._scene
        task = self._controller.task
        gui = self._server.gui
        with gui.add_folder("goal.state", expand_by_default=False):
            numbers: list[Any] = [
                gui.add_number(label(state.name, state.unit), value, step=0.01)
                for state, value in zip(task.states, self._controller.goal.tolist(), strict=True)
            ]
        self._goal = numbers
        self._given = [number.value for number in numbers]
        self._flag = scene.nodes.add_frame("/goal", show_axes=False)
        scene.outline("goal", GREEN, np.zeros((1, 2)))

        def move(values: Array) -> None:
            for number, value in zip(numbers, values[:2].tolist(), strict=False):
                number.value = round(value, 2)

        def turn(values: Array) -> None:
            yaw = math.atan2(values[1] - numbers[1].value, values[0] - numbers[0].value)
            numbers[task.state_names.index("yaw")].value = round(yaw, 2)

        scene.draggable(scene.ball("goal/ball", GREEN), move)
        if task.body.has_pose:
            scene.draggable(scene.ball("goal/nose", GREEN, 0.6, 3 * scene.size), turn)

    def _add_obstacle(self, given: list[float] | None = None) -> None:
        """Unless it is given, it starts beside the robot."""
        scene = self._scene
        (x, y) = self._trail[-1][:2].tolist()
        circle = given or [x, y + np.abs(self._controller.outline).max() + 0.8, 0.3]
        name = f"/obstacle{len(self._discs)}"
        disc = scene.nodes.add_cylinder(name, 1.0, scene.size, GREY, cast_shadow=False)
        scene.draggable(disc, lambda place: circle.__setitem__(slice(2), place.tolist()))
        scene.draggable(disc, lambda at: circle.__setitem__(2, math.dist(at, circle[:2])), "shift")
        self._circles.append(circle)
        self._discs.append(disc)

    def _clear(self) -> None:
        while self._discs:
            self._discs.pop().remove()
        self._circles.clear()

    def _obey(self) -> None:
        controller = self._controller
        if task := self._sliders.changed(controller.task):
            self._notice.content = table([("settings", "compiling…")])
            controller.configure(task)
            self._notice.content = ""
            self._scene.outline("robot", BLUE, controller.outline)
        if (goal := [number.value for number in self._goal]) != self._given:
            self._given = goal
            controller.set_goal(goal)
        if not self._clicked.empty() and (said := self._clicked.get()()):
            self._notice.content = table([("saved", said)])
        if controller.task.body.navigates and self._circles != controller.obstacles.tolist():
            controller.set_obstacles(self._circles)

    def _draw(self) -> None:
        controller = self._controller
        scene = self._scene
        state = self._trail[-1]
        scene.place(self._robot, state)
        scene.place(self._flag, controller.goal)
        for disc, circle in zip(self._discs, self._circles, strict=True):
            disc.position = scene.points(np.array(circle))
            disc.scale = (circle[2], circle[2], 1.0)
        path = state[None] if controller.path is None else controller.path
        scene.lines("path", path[None], GREEN, 2, 0)
        scene.lines("trail", np.array([self._trail]), BLUE, 2, 0.05)
        if not self._step_times:
            return
        weights = controller.sampled_weights(ROLLOUTS)
        faintness = -np.log(np.maximum(weights / weights.max(initial=1e-30), 1e-30)) / FAINT
        colours = colormaps["RdPu"](0.95 - 0.6 * faintness.clip(0, 1), bytes=True)[::-1, :3]
        scene.lines("rollouts", controller.sampled_states(ROLLOUTS)[::-1], colours, 1, 0.1)
        scene.lines("plan", controller.predicted_states()[None], ORANGE, 4, 0.3)
        task = controller.task
        diagnostics = controller.diagnostics
        shown = zip(task.body.pose_names or task.state_names, state, strict=False)
        rows = [
            ("status", str(controller.status) if self._sound else "diverged: press Restart"),
            ("time", f"{self._time:.1f} s"),
            ("state", ", ".join(f"{name} {value:.2f}" for name, value in shown)),
            ("step time", f"{1e3 * np.median(self._step_times):.2f} ms"),
            ("effective samples", f"{diagnostics.effective_samples:.0f} of {task.mppi.samples}"),
        ]
        # A term keeps its row while it does not apply, or the sliders below would jump.
        self._shares = dict.fromkeys(self._shares, 0.0) | diagnostics.shares
        self._readout.content = table(rows, self._shares)
