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
from mppi_dk.report.view import Live, Server
from mppi_dk.report.view.server import table

HANDSHAKE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}


@pytest.fixture
def live():
    server = Server("test", 0)

    def make(name, **overrides):
        task = mppi_dk.load_task(name, overrides)
        controller = mppi_dk.Controller(task, make_plant(task))
        return Live(server, controller, lambda: make_simulation(task), str), controller

    yield make
    server.stop()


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
    assert "<b>" not in table([("<b>", "<b>")], {"<b>": 1.0})


def test_a_map_is_read_with_its_first_row_at_the_top(tmp_path):
    Image.fromarray(np.uint8([[0, 254], [205, 254]])).save(tmp_path / "room.pgm")
    (tmp_path / "room.yaml").write_text("image: room.pgm\nresolution: 0.1\norigin: [1, 2, 0]\n")
    grid = read_map(tmp_path / "room.yaml")
    assert grid.cells.tolist() == [[-1, 0], [100, 0]] and grid.origin.tolist() == [1, 2, 0]
    (tmp_path / "room.pgm").write_text("no image")
    with pytest.raises(mppi_dk.Error, match="image cannot be read"):
        read_map(tmp_path / "room.yaml")
