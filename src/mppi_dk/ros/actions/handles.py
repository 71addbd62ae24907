"""Starting and ending an action's goal, with no callback that waits for its end."""

from typing import Any

from rclpy.action import ActionServer
from rclpy.action.server import GoalEvent


def start(handle: Any) -> None:
    """The handle's own `execute` would also start the server's callback."""
    handle._update_state(GoalEvent.EXECUTE)


def finish(server: ActionServer, handle: Any, result: Any, failed: bool) -> None:
    """The goal ends as cancelled if that was asked for, or else as aborted or succeeded."""

    def execute(goal: Any) -> Any:
        if goal.is_cancel_requested:
            goal.canceled()
        elif failed:
            goal.abort()
        else:
            goal.succeed()
        return result

    server.notify_execute(handle, execute)
