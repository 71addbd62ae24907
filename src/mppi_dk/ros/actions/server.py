"""An action whose goal becomes the controller's."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from rclpy.action import ActionServer, CancelResponse

from mppi_dk import Controller, Status
from mppi_dk.errors import Error
from mppi_dk.ros.actions import handles
from mppi_dk.ros.navigation_inputs import NavigationInputs
from mppi_dk.ros.node import Node

DRIVING = Status.MOVING, Status.ARRIVED, Status.STALLED


class Outcome(NamedTuple):
    """The error code of an action's result, which is zero for success, and its reason."""

    code: int = 0
    reason: str = ""


class GoalServer(ABC):
    """It has one goal at a time, which any newer goal preempts. One that fails stops the robot.

    No callback waits for a goal's end, so all runs on the node's one thread.
    """

    def __init__(self, node: Node, inputs: NavigationInputs, kind: Any, name: str) -> None:
        self.node = node
        self.inputs = inputs
        self.kind = kind
        self._handle: Any = None
        self._source: object = None
        self._driven = 0.0
        self._server = ActionServer(
            node,
            kind,
            node.task.ros.topic(name),
            lambda _: kind.Result(),  # Never called: `_finish` gives its own.
            handle_accepted_callback=self._on_accepted,
            cancel_callback=self._on_cancel,
        )

    @abstractmethod
    def begin(self, request: Any) -> None:
        """Hand the goal to the `inputs`, or raise an `Error`."""

    @abstractmethod
    def progress(
        self, controller: Controller, stamp: Any, frame: str
    ) -> tuple[Any, Outcome | None]:
        """The feedback after a step, and the outcome if the goal has come to one."""

    @abstractmethod
    def failure(self, cause: Error | str) -> Outcome:
        """The outcome of a goal that is not valid, or that something else has ended."""

    @abstractmethod
    def result(self, outcome: Outcome) -> Any: ...

    def after_step(self, controller: Controller, stamp: Any, frame: str) -> None:
        """Call it after each step that drove the robot, with the state's stamp and frame."""
        if self._handle is None or self.inputs.goal_source is not self._source:
            return
        feedback, outcome = self.progress(controller, stamp, frame)
        self._handle.publish_feedback(feedback)
        if outcome:
            self.end(outcome)

    def watch(self, status: str, cause: str) -> None:
        """Call it often, with the node's status. It ends a goal that is no longer pursued."""
        if self._handle is None:
            return
        now = self.node.now()
        patience = self.node.task.goal.patience
        if status in DRIVING or not 0 < self._driven <= now:
            self._driven = now
        if self.inputs.goal_source is not self._source:
            stop = "the robot was disarmed, or told to stop"
            self.end(self.failure("preempted by a new goal" if self.inputs.has_goal else stop))
        elif now - self._driven > patience:
            self.end(self.failure(f"it could not drive for {patience:g} s: {cause}"))

    def end(self, outcome: Outcome) -> None:
        """End the present goal, if there is one."""
        if self._handle is None:
            return
        if outcome.code:
            self._withdraw()
        self._finish(self._handle, outcome)
        self._handle = None

    def _withdraw(self) -> None:
        if self.inputs.goal_source is self._source:
            self.inputs.cancel_goal()

    def _on_accepted(self, handle: Any) -> None:
        """A goal that is not valid is aborted. A rejection could not say why."""
        handles.start(handle)
        try:
            self.begin(handle.request)
        except Error as error:
            self._finish(handle, self.failure(error))
            return
        self.end(self.failure("preempted by a new goal"))
        self._handle = handle
        self._source = self.inputs.goal_source
        self._driven = self.node.now()

    def _on_cancel(self, handle: Any) -> CancelResponse:
        if handle is not self._handle:
            return CancelResponse.REJECT
        self._withdraw()
        self.end(Outcome())
        return CancelResponse.ACCEPT

    def _finish(self, handle: Any, outcome: Outcome) -> None:
        if outcome.code:
            self.node.get_logger().warning(f"{self.kind.__name__} was aborted: {outcome.reason}")
        handles.finish(self._server, handle, self.result(outcome), failed=bool(outcome.code))
