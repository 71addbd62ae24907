"""Ends the launch with any process that has ON_EXIT=shutdown in its environment."""

from launch.actions import RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessExit

from launch import LaunchDescription


def react(event, context):
    if (event.env or {}).get("ON_EXIT") == "shutdown" and not context.is_shutdown:
        return Shutdown(reason=f"{event.process_name} has exited")
    return None


def generate_launch_description():
    return LaunchDescription([RegisterEventHandler(OnProcessExit(on_exit=react))])
