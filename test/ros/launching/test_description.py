"""Launch files, by our launcher and by ROS's own."""

import re
from itertools import pairwise, product
from pathlib import Path
from xml.etree import ElementTree

import pytest

from mppi_dk import Error
from mppi_dk.files import shipped
from mppi_dk.ros.launching.description import declared_arguments, describe, find_launch_file

# Nav2's starts other packages, and has a test of its own.
FILES = sorted(set(shipped("launch").glob("*.launch.xml")) - {find_launch_file("nav2")})
NEEDED = {"task": "go1", "robot_ip": "127.0.0.1"}


def needed(path):
    required = [each["name"] for each in declared_arguments(path) if "default" not in each]
    return {name: NEEDED[name] for name in required}


def written(tmp_path, body):
    path = tmp_path / "own.launch.xml"
    path.write_text(f"<launch>{body}</launch>")
    return path


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_each_file_documents_its_arguments_and_takes_the_common_ones(path):
    declared = declared_arguments(path)
    assert all(each.get("description") for each in declared)
    assert {"namespace", "use_sim_time", "record"} <= {each["name"] for each in declared}
    common = {"namespace": "left", "use_sim_time": "true", "record": "a bag"}
    nodes = {each.name: each for each in describe(path, needed(path) | common) if each.parameters}
    assert all("__ns:=/left" in node.command for node in nodes.values())
    assert nodes["state_estimator"].parameters["use_sim_time"] is True
    assert nodes["recorder"].parameters["out"] == "a bag"


@pytest.fixture
def really_started(monkeypatch, tmp_path):
    """`really_started(path, arguments)`: the nodes that ROS's own launch would start."""
    pytest.importorskip("launch_ros")
    from launch.actions import IncludeLaunchDescription
    from launch.launch_description_sources import AnyLaunchDescriptionSource
    from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
    from launch_ros.actions import Node
    from ruamel.yaml import YAML

    from launch import LaunchDescription, LaunchService

    def parameters_of(words):
        """The rules and files after `--ros-args`, as one mapping."""
        found = {}
        for flag, word in pairwise(words):
            if flag == "--params-file":
                (section,) = YAML(typ="safe").load(Path(word)).values()
                found |= section["ros__parameters"]
            elif flag == "-p":
                name, text = word.split(":=")
                found[name] = YAML(typ="safe").load(text)
        return found

    def note(node, context):
        """In place of starting the process."""
        node._perform_substitutions(context)
        specific = {"ns": f"__ns:={node.expanded_node_namespace}", "name": ""}
        context.extend_locals({"ros_specific_arguments": specific})
        words = ["".join(part.perform(context) for part in word) for word in node.cmd[1:]]
        name = perform_substitutions(
            context, normalize_to_list_of_substitutions(node.node_executable)
        )
        started.append((name, specific["ns"], parameters_of(words)))

    def launch(path, arguments):
        started.clear()
        source, service = AnyLaunchDescriptionSource(str(path)), LaunchService()
        include = IncludeLaunchDescription(source, launch_arguments=arguments.items())
        service.include_launch_description(LaunchDescription([include]))
        assert service.run() == 0, path.name
        return started

    started = []
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path))
    monkeypatch.setattr(Node, "execute", note)
    return launch


def test_ros_s_own_launch_starts_the_same_nodes_from_each_file(really_started):
    for path, record in product(FILES, ["", "a bag"]):
        arguments = needed(path) | {"namespace": "left", "record": record}
        ours = [each for each in describe(path, arguments) if each.parameters is not None]
        assert really_started(path, arguments) == [
            (each.command[2].rpartition(".")[2], "__ns:=/left", each.parameters) for each in ours
        ]


@pytest.mark.parametrize("namespace", ["", "left", "/left"])
@pytest.mark.parametrize("push", ["", '<push_ros_namespace namespace="$(var namespace)"/>'])
def test_nav2_shares_our_namespace_whether_or_not_its_file_pushes_that(
    really_started, tmp_path, monkeypatch, namespace, push
):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    bringup = written(tmp_path, f'{push}<node pkg="nav2_planner" exec="planner_server"/>')
    params = Path(__file__).parents[2] / "nav2" / "nav2_params.yaml"
    arguments = {"task": "go1", "model": "go1.safetensors", "namespace": namespace}
    files = {"params_file": str(params), "bringup_file": str(bringup)}
    started = really_started(find_launch_file("nav2"), arguments | files)
    assert [each[1] for each in started] == [f"__ns:=/{namespace.strip('/')}"] * 2


@pytest.mark.parametrize(
    "path", sorted(shipped("launch").glob("*.xml")), ids=lambda path: path.name
)
def test_no_file_uses_what_humble_s_launch_lacks(path):
    values = [text for each in ElementTree.parse(path).iter() for text in each.attrib.values()]
    used = set(re.findall(r"\$\(([\w-]+)", " ".join(values)))
    assert used <= {"var", "env", "command", "dirname", "find-pkg-share", "not", "and", "or"}
    assert not ElementTree.parse(path).findall(".//*[@on_exit]")


def test_a_launch_ends_with_the_nodes_that_it_cannot_do_without():
    nodes = describe(find_launch_file("collect"), {"task": "go1", "simulator": "true"})
    assert [each.name for each in nodes if each.required] == ["simulator", "recorder", "explorer"]


def test_text_stays_text():
    awkward = "a 'b' $(env HOME) \"c\": #1"
    nodes = describe(find_launch_file("control"), {"task": "007", "model": awkward})
    assert (nodes[-1].parameters["task"], nodes[-1].parameters["model"]) == ("007", awkward)


def test_without_a_model_a_simulated_task_trains_one():
    path = find_launch_file("boat_simple")
    assert describe(path, {})[-1].parameters["source"] == "simulator"
    assert "trainer" not in [each.name for each in describe(path, {"model": "boat.safetensors"})]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("<timer/>", "<timer> in <launch> is not supported"),
        ('<node pkg="mppi_dk" exec="simulator" respawn="true"/>', "respawn in <node>"),
        ('<node pkg="rviz2" exec="rviz2"/>', "needs a ROS install"),
        ('<node pkg="mppi_dk" exec="nothing"/>', "no executable 'nothing'"),
        ('<let name="a" value="$(eval 1)"/>', r"\$\(eval 1\) is not supported"),
        ('<let name="a" value="$(var b)"/>', r"\$\(var b\) has no value"),
        ('<let name="a" value="$(var \'b)"/>', "cannot read the substitution"),
        ('<group if="maybe"/>', "expected true or false"),
        ('<arg name="speed" description="How fast."/>', "needs speed:=VALUE. How fast."),
        ('<include file="$(dirname)/own.launch.xml"/>', "include itself"),
        ('<set_parameter name="start" value="[1.5, 0, 0]"/>', "start mixes types"),
        ("<group>", "not an XML launch file"),
    ],
)
def test_what_is_not_understood_is_named(tmp_path, body, words):
    with pytest.raises(Error, match=words):
        describe(written(tmp_path, body), {})
