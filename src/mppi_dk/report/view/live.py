"""A closed loop that the user can watch and disturb."""

import time
from collections import deque
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps

from mppi_dk.arrays import Array
from mppi_dk.control import Controller
from mppi_dk.control.closed_loop import Simulator
from mppi_dk.errors import Error
from mppi_dk.report.view.goal import Goal
from mppi_dk.report.view.obstacles import NEW, Obstacles
from mppi_dk.report.view.robots import drawing_of
from mppi_dk.report.view.scene import BLUE, GREEN, GREY, ORANGE
from mppi_dk.report.view.server import Server, legend, table
from mppi_dk.report.view.sliders import Sliders
from mppi_dk.task import Task, with_overrides

ROLLOUTS = 64
TRAIL = 600
FAINT = 12.0
"""A rollout is palest at e to the minus this of the best one's weight."""

PINK = (221, 52, 151)
"""That of a rollout of middling weight."""


class Player(NamedTuple):
    """What plays the robot."""

    name: str
    start: Callable[[], Simulator]
    """Gives a new simulation, at its start."""


class Live:
    """The page's controls are read once a picture, so only the loop's thread uses the controller.

    Args:
        save: Stores the task as it is now, and says where.
    """

    _trail: deque[Array]
    _time: float
    _owed: float
    """Seconds that the simulation is behind the clock."""

    def __init__(
        self, server: Server, controller: Controller, player: Player, save: Callable[[Task], str]
    ) -> None:
        self._controller = controller
        self._player = player
        self._server = server
        self._clicked: SimpleQueue[Callable[[], str | None]] = SimpleQueue()
        self._restart()
        self._drawing = drawing = drawing_of(server, controller.task, self._extent())
        if controller.grid:
            drawing.scene.add_map(controller.grid, controller.task.safety)
        self._obstacles = Obstacles(drawing.scene, controller, drawing.axes)
        gui = server.gui
        self._running = gui.add_checkbox("run", True)
        self._speed = gui.add_slider("speed", 0.1, 4.0, 0.1, 1.0, hint="Times real time.")
        self._add_buttons({"Restart": self._restart, "Save task": lambda: save(self.task)})
        self._add_obstacle_buttons()
        self._notice = gui.add_html("")
        self._add_legend()
        self._readout = gui.add_html("")
        self._shares: dict[str, float] = {}
        self._goal = Goal(gui, controller)
        drawing.add_goal(self._goal)
        self._sliders = Sliders(gui, controller.task)

    @property
    def task(self) -> Task:
        """The controller's, with the goal and a planar robot's obstacles where they are now."""
        controller = self._controller
        task = controller.task
        changes: dict[str, Any] = {"scenario": {}}
        if task.body.navigates:
            changes["scenario"]["obstacles"] = np.round(self._obstacles.rounds, 3).tolist()
        if controller.path is None:
            goal = zip(task.state_names, controller.goal.round(6).tolist(), strict=True)
            moved = {
                name: value
                for name, value in goal
                if value != round(task.goal.state.get(name, 0), 6)
            }
            changes["goal"] = {"state": moved}
            changes["scenario"]["path"] = []
        return with_overrides(task, changes)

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
            self._draw_plans()
            self._report()

    @property
    def _sound(self) -> bool:
        return bool(np.abs(self._trail[-1]).max() < 1e12)

    def _restart(self) -> None:
        self._controller.reset()
        self._simulation = self._player.start()
        self._owed = 0.0
        self._time = 0.0
        self._trail = deque([self._simulation.state], maxlen=TRAIL)
        self._step_times: deque[float] = deque(maxlen=20)

    def _extent(self) -> Array:
        """The start, the goal, the path, the obstacles, and the first rollouts that do not fall."""
        controller = self._controller
        start = self._trail[0]
        states = [start[None], controller.goal[None]]
        if not controller.task.body.flies:
            controller.step(start)
            states += [*controller.sampled_states()]
            controller.reset()
        axes = len(controller.task.body.position_names)
        for rows in controller.path, controller.obstacles:
            if rows is not None and len(rows):
                states.append(np.hstack([rows[:, :axes], np.tile(start[axes:], (len(rows), 1))]))
        return np.nan_to_num(np.vstack(states))

    def _add_buttons(self, actions: dict[str, Callable[[], str | None]]) -> None:
        buttons = self._server.gui.add_button_group("", list(actions))
        buttons.on_click(lambda _: self._clicked.put(actions[buttons.value]))

    def _add_obstacle_buttons(self) -> None:
        obstacles = self._obstacles
        actions = {"Add obstacle": lambda: obstacles.add_round(self._beside(1))}
        if self._drawing.axes == 3:
            actions["Add box"] = lambda: obstacles.add_box(self._beside(-1))
        if self._drawing.axes:
            self._add_buttons({**actions, "Clear": obstacles.clear})

    def _beside(self, side: int) -> Array:
        """Where a new obstacle is clear of the robot: to its east, or with -1 to its west."""
        task = self._controller.task
        state = self._trail[-1]
        place = self._drawing.places(state, 0)
        edge = side * place[0] + task.outline.outer
        if task.shape:
            spheres = task.shape.spheres(state)
            edge = np.max(side * spheres[:, 0] + spheres[:, 3])
        place[0] = side * (edge + 2.5 * NEW * self._drawing.scene.size)
        return place

    def _add_legend(self) -> None:
        colours = {"robot": BLUE, "goal": GREEN, "plan": ORANGE, "rollouts": PINK}
        hint = self._drawing.hint
        if self._drawing.axes:
            colours["obstacles"] = GREY
            hint += f" {self._obstacles.hint}"
        self._server.gui.add_html(legend(colours, hint))

    def _obey(self) -> None:
        controller = self._controller
        if task := self._sliders.changed(controller.task):
            self._notice.content = table([("settings", "compiling…")])
            controller.configure(task)
            self._notice.content = ""
            self._drawing.reshape(controller.task)
        self._goal.give()
        if not self._clicked.empty() and (said := self._clicked.get()()):
            self._notice.content = table([("saved", said)])
        self._obstacles.give()

    def _draw(self) -> None:
        drawing = self._drawing
        drawing.show(self._trail[-1])
        drawing.show_goal(self._goal)
        self._obstacles.show()
        path = self._controller.path
        points = (
            np.zeros((0, 3)) if path is None else np.pad(path, [(0, 0), (0, 3 - path.shape[1])])
        )
        drawing.scene.lines("path", points[None], GREEN, 2)
        drawing.trace("trail", np.array([self._trail]), BLUE, 2, 0.05, 1 - len(self._trail))

    def _draw_plans(self) -> None:
        """Before the first step there are none."""
        controller = self._controller
        plan = rollouts = self._trail[-1][None, None]
        weights: Array = np.ones(1)
        if self._step_times:
            plan = controller.predicted_states()[None]
            rollouts = controller.sampled_states(ROLLOUTS)
            weights = controller.sampled_weights(ROLLOUTS)
        faintness = -np.log(np.maximum(weights / weights.max(initial=1e-30), 1e-30)) / FAINT
        colours = colormaps["RdPu"](0.95 - 0.6 * faintness.clip(0, 1), bytes=True)[::-1, :3]
        self._drawing.trace("rollouts", rollouts[::-1], colours, 1, 0.1)
        self._drawing.trace("plan", plan, ORANGE, 4, 0.3)

    def _report(self) -> None:
        """Every row stays while it does not apply, or the sliders below would jump."""
        controller = self._controller
        task = controller.task
        status = "not started"
        step_time = samples = "-"
        self._shares = dict.fromkeys(self._shares, 0.0)
        if self._step_times:
            diagnostics = controller.diagnostics
            status = str(controller.status) if self._sound else "diverged: press Restart"
            step_time = f"{1e3 * np.median(self._step_times):.2f} ms"
            samples = f"{diagnostics.effective_samples:.0f} of {task.mppi.samples}"
            self._shares |= diagnostics.shares
        state = dict(zip(task.state_names, self._trail[-1], strict=True))
        shown = task.body.pose_names or [each.name for each in task.states if not each.rate_of]
        rows = [
            ("played by", self._player.name),
            ("status", status),
            ("time", f"{self._time:.1f} s"),
            ("state", ", ".join(f"{name} {state[name]:.2f}" for name in shown)),
            ("step time", step_time),
            ("effective samples", samples),
        ]
        self._readout.content = table(rows, self._shares)
