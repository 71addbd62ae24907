import json

import pytest

pytest.importorskip("rclpy")

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped

from mppi_dk.ros import messages


@pytest.mark.slow
def test_a_recorded_run_has_its_goal_in_the_states_frame_and_its_stop_s_cause(
    graph, cli, model_file, tmp_path
):
    bag = tmp_path / "bag"
    given = {
        "model": model_file("go1"),
        "record": bag,
        "set": "simulator.start={x: 2, y: 1, yaw: 0}",
    }
    fast = {"use_sim_time": "true", "speed": 5}
    nodes = graph.launch("simple", task="go1", wait_for_goal="true", **given, **fast)
    graph.until(lambda: graph.probe.count_subscribers("controller/status_detail"))
    goals = graph.publisher(PoseStamped, "goal_pose", readers=3)  # With estimator and recorder.
    graph.says("recorder", "recording")
    goals.publish(messages.pose_message([1.0, 0.0, 0.0], Time(), "nowhere"))
    graph.says("controller", "refused")
    goals.publish(messages.pose_message([1.0, 0.0, 0.0], Time(), "base_link"))
    graph.says("controller", "arrived")
    graph.says("controller", "arrived")  # A later report, so that states have followed.
    nodes["recorder"].terminate()
    assert nodes["recorder"].wait() == 0

    (run,) = json.loads(cli("review", bag, "--task", "go1", "--json").stdout)["runs"]
    (job,) = run["jobs"]
    assert (job["goal"]["x"], job["goal"]["y"]) == pytest.approx((3, 1), abs=0.02)
    assert job["arrived"]
    assert job["final_error"]["position"] < 0.05
    assert any(stop["status"] == "refused" and "nowhere" in stop["cause"] for stop in run["stops"])
