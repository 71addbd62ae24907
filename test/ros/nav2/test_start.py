"""Starting the controller server. Only the marked test needs Nav2's interfaces."""

from importlib.util import find_spec

import pytest

from mppi_dk.ros.launching.description import describe, find_launch_file

NEEDED = {"task": "diff_drive", "model": "base.safetensors", "params_file": "lost.yaml"}


def test_the_launch_file_passes_its_arguments_to_the_server():
    given = NEEDED | {"namespace": "left", "use_sim_time": "true", "bringup": "false"}
    (server,) = describe(find_launch_file("nav2"), given)
    assert server.name == "controller_server" and "__ns:=/left" in server.command
    assert server.parameters.items() >= (NEEDED | {"use_sim_time": True}).items()


@pytest.mark.skipif(bool(find_spec("nav2_msgs")), reason="nav2_msgs is installed")
def test_without_nav2s_interfaces_it_gives_the_install_command(graph):
    assert graph.node("controller_server", **NEEDED).wait() == 2
    assert "sudo apt install ros-$ROS_DISTRO-nav2-msgs" in graph.output


@pytest.mark.nav2
def test_a_missing_parameter_file_ends_it_with_the_cause(graph):
    assert graph.node("controller_server", **NEEDED).wait() == 2
    assert "lost.yaml: cannot be read" in graph.output and "Traceback" not in graph.output
