"""The controller server's process, in a stand-in for the rest of Nav2."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]


@pytest.fixture
def launch(graph, model_file, tmp_path, monkeypatch):
    """`launch((old, new), ..., **arguments)`: a `Stack` around the server, with its `process`.

    The server gets the sample parameters with those replacements, and a model of another robot.
    """
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from nav2_stack import Stack
    from robots import DESIGNS, Robot

    def start(*changes, stamped=False, **arguments):
        text = (ROOT / "test" / "nav2" / "nav2_params.yaml").read_text()
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        (path := tmp_path / "nav2_params.yaml").write_text(text)
        usual = {"task": "diff_drive", "model": model_file("diff_drive"), "params_file": path}
        processes = graph.launch("nav2", use_sim_time=True, bringup=False, **usual | arguments)
        node = graph.probe
        if namespace := arguments.get("namespace"):
            node = type(node)("stack", namespace=namespace, context=node.context)
            graph.probe.executor.add_node(node)
        stack = Stack(node, graph.until, Robot(DESIGNS["base"]), "wheel/odom", stamped)
        stack.processes = processes
        stack.process = processes["controller_server"]
        return stack

    return start


@pytest.fixture
def stack(launch):
    """The same, active."""
    (stack := launch()).start()
    return stack
