"""The view's server side. `test_browser.py` has the page."""

from contextlib import closing
from http.client import HTTPConnection

import numpy as np
import pytest
from PIL import Image

import mppi_dk
from mppi_dk.control.parameters import knobs_of
from mppi_dk.navigation.world.map_file import read_map
from mppi_dk.plants import make_plant, make_simulation
from mppi_dk.report.view import Live, Player, Server
from mppi_dk.report.view.server import legend, table

HANDSHAKE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}


@pytest.fixture
def live(server):
    def make(name, **overrides):
        task = mppi_dk.load_task(name, overrides)
        controller = mppi_dk.Controller(task, make_plant(task))
        player = Player("a simulator", lambda: make_simulation(task))
        return Live(server, controller, player, str), controller

    return make


@pytest.mark.parametrize("name", ["pendulum", "boat", "drone"])
def test_every_number_has_a_slider_that_starts_at_its_value(live, name):
    view, controller = live(name)
    view.show(0.2)
    knobs, controls = knobs_of(controller.task), view._sliders._controls
    numbers = {key for key, knob in knobs.items() if type(knob.value) in (int, float)}
    for key in numbers - {f"goal.state.{state}" for state in controller.task.state_names}:
        (slider,) = controls[key]
        assert slider.min <= slider.value == knobs[key].value <= slider.max
    assert "moving" in view._readout.content and "<progress" in view._readout.content


def test_a_refused_setting_moves_back_and_says_why(live):
    view, controller = live("pendulum", mppi={"smoothing": {"window": 9}})
    (window,), (temperature,) = map(
        view._sliders._controls.get, ["mppi.smoothing.window", "mppi.temperature"]
    )
    window.value = 10
    view.show(0.05)
    assert window.value == 9 and "must be odd" in view._notice.content
    temperature.value = most = temperature.max
    view.show(0.05)
    assert controller.task.mppi.temperature == most < temperature.max


def run(view, seconds):
    while view._time < seconds:
        view.show(0.2)


def test_a_restart_while_paused_clears_the_status_and_the_plans(live):
    view, _ = live("pendulum")
    run(view, 0.2)
    plan = view._drawing.scene._lines["plan"]
    assert "moving" in view._readout.content and len(plan.points)
    view._running.value = False
    view._clicked.put(view._restart)
    view.show(0.05)
    assert "not started" in view._readout.content and "0.0 s" in view._readout.content
    assert "a simulator" in view._readout.content and not len(plan.points)


def test_each_joint_is_drawn_against_its_goal(live):
    view, _ = live("arm")
    charts = view._drawing

    def apart():
        pairs = zip(charts._balls, charts._flags, strict=True)
        return np.array([flag.position[1] - ball.position[1] for ball, flag in pairs])

    view.show(0)
    assert apart()[0] > 0.5 and apart()[1] < -0.5
    run(view, 3)
    assert np.abs(apart()).max() < 0.03


def test_a_drone_has_a_line_to_the_floor_and_gets_spheres_and_boxes(live):
    view, controller = live("drone", radius=0.2, safety={"floor": 0.25})
    view._obstacles.add_round(view._beside(1))
    view._obstacles.add_box(view._beside(-1))
    run(view, 0.1)
    top, foot = view._drawing.scene._lines["robot_plumb"].points[0]
    assert top - foot == pytest.approx([0, 0, view._trail[-1][2] - 0.25], abs=1e-5)
    assert controller.obstacles.shape == (1, 4) and controller.boxes.shape == (1, 7)
    assert controller.navigation.clearance > 0.1


@pytest.mark.slow
def test_an_arm_is_drawn_from_its_urdf_and_follows_its_tips_goal(live, urdf):
    view, controller = live("arm", urdf={"file": str(urdf), "tip": "hand"})
    view._goal.set_tip(np.array([0.3, 0.4, 0.1]))
    run(view, 4)
    drawn = view._drawing._links["hand"].position
    assert drawn == pytest.approx(view._drawing.scene.shifted([0.3, 0.4, 0.1]), abs=0.03)
    assert view._goal._read() == pytest.approx(controller.goal, abs=0.006)


def test_only_its_own_page_may_connect():
    server = Server("test", 0)
    port = server.get_port()

    def ask(host, origin=None, upgrade=True):
        headers = {"Host": host} | ({"Origin": origin} if origin else {})
        with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
            connection.request("GET", "/", headers=headers | (HANDSHAKE if upgrade else {}))
            return connection.getresponse()

    try:
        own, other = f"127.0.0.1:{port}", f"site.test:{port}"
        assert "frame-ancestors" in ask(own, upgrade=False).headers["Content-Security-Policy"]
        for host in own, "localhost:9000":
            assert ask(host, f"http://{host}").status == 101
        for origin in f"http://{other}", "http://127.0.0.1:1", "null", None:
            assert ask(own, origin).status == 403
        assert ask(other, f"http://{other}").status == ask(other, upgrade=False).status == 403
    finally:
        server.stop()


def test_names_stay_text():
    assert "<b>" not in table([("<b>", "<b>")], {"<b>": 1.0}) + legend({"<b>": (0, 0, 0)}, "<b>")


def test_a_map_is_read_with_its_first_row_at_the_top(tmp_path):
    Image.fromarray(np.uint8([[0, 254], [205, 254]])).save(tmp_path / "room.pgm")
    (tmp_path / "room.yaml").write_text("image: room.pgm\nresolution: 0.1\norigin: [1, 2, 0]\n")
    grid = read_map(tmp_path / "room.yaml")
    assert grid.cells.tolist() == [[-1, 0], [100, 0]] and grid.origin.tolist() == [1, 2, 0]
    (tmp_path / "room.pgm").write_text("no image")
    with pytest.raises(mppi_dk.Error, match="image cannot be read"):
        read_map(tmp_path / "room.yaml")
