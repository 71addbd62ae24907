"""A ROS graph apart from all others, for the demo and the tests."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor

from mppi_dk.ros.launching.launcher import isolated


@contextmanager
def own_graph(name: str, logs: Path) -> Iterator[tuple[Any, Any]]:
    """A node and its executor in a free domain, which processes started in the block join."""
    with ExitStack() as stack:
        variables = stack.enter_context(isolated()) | {"ROS_LOG_DIR": str(logs)}
        for key, value in variables.items():
            if key in os.environ:
                stack.callback(os.environ.update, {key: os.environ[key]})
            else:
                stack.callback(os.environ.pop, key, "")
            os.environ[key] = value
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        stack.callback(context.try_shutdown)
        node = rclpy.create_node(name, context=context, start_parameter_services=False)
        stack.callback(node.destroy_node)
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)
        stack.callback(executor.shutdown)
        yield node, executor
