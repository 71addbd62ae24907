"""A run under Nav2, recorded and reviewed."""

import json

import numpy as np
import pytest

from mppi_dk import load_task
from mppi_dk.logs.read.discovery import find_logs
from mppi_dk.logs.run import read_run

pytestmark = pytest.mark.nav2


def test_a_recorded_run_has_each_goal_its_ending_and_the_obstacles(launch, graph, cli, tmp_path):
    bag = tmp_path / "bag"
    stack = launch(record=bag)
    stack.posts = np.array([[1.0, 0.8, 0.1]])
    stack.slip = 0.1
    stack.start()
    journal = [f"controller_server/{name}" for name in ("reference", "status_detail", "sightings")]

    def is_recorded(topic):
        readers = graph.probe.get_subscriptions_info_by_topic(f"/{topic}")
        return any(each.node_name == "recorder" for each in readers)

    graph.until(
        lambda: stack.run(0.1) or all(map(is_recorded, [*journal, "task_state", "cmd_vel"]))
    )
    stack.run(0.5)
    stack.follow(lambda: stack.path([2, 0, 0]))
    stack.run(1)
    stack.held = True
    stack.follow(lambda: stack.path([4, 0, 0]))
    stack.run(1)
    recorder = stack.processes["recorder"]
    recorder.terminate()
    assert recorder.wait() == 0

    (run,) = json.loads(cli("review", bag, "--task", "diff_drive", "--json").stdout)["runs"]
    reached, failed = run["jobs"]
    assert (reached["kind"], reached["arrived"], reached["stops"]) == ("path", True, [])
    assert (reached["goal"]["x"], reached["goal"]["y"]) == pytest.approx((2, 0), abs=0.02)
    assert reached["final_error"]["position"] < 0.15  # The odometry topic has drifted by more.
    assert not failed["arrived"]
    assert "has not moved 0.3 m" in failed["stops"][-1]["cause"]
    sightings = read_run(find_logs(bag)[0], load_task("diff_drive")).journal.sightings
    points = np.array([point for each in sightings for point in each.points])
    assert np.hypot(*(points - [1.0, 0.8]).T).max() < 0.25
