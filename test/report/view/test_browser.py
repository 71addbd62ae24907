"""`mppi-dk view` as a user has it: its own process, and Chromium."""

import io
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial
from itertools import cycle
from urllib.parse import urlparse

import numpy as np
import psutil
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import mppi_dk
from mppi_dk.report.view.scene import BLUE, ORANGE

pytestmark = pytest.mark.browser
PATIENCE = 120_000
expect.set_options(timeout=PATIENCE)


@pytest.fixture
def view(tmp_path):
    """`with view(*arguments) as page`. Nothing may fail in the page, or leave this computer."""
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert chromium, "install Chromium (apt install chromium), or set CHROMIUM to its path"

    @contextmanager
    def opened(*arguments):
        words = sys.executable, "-m", "mppi_dk", "view", "--no-browser", "--port=0", *arguments
        heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # A background job ignores it.
        process = subprocess.Popen(
            words, stdout=subprocess.PIPE, text=True, cwd=tmp_path, preexec_fn=heed
        )
        try:
            url, faults, hosts = re.search(r"http\S+", process.stdout.readline())[0], [], set()
            sockets = psutil.Process(process.pid).net_connections()
            assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=chromium)
                page = browser.new_page(viewport={"width": 900, "height": 600})
                page.set_default_timeout(PATIENCE)
                page.on("pageerror", lambda error: faults.append(error))
                page.on("request", lambda request: hosts.add(urlparse(request.url).hostname))
                page.goto(url)
                yield page
            assert not faults and hosts - {None} == {"127.0.0.1"}
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()

    return opened


def row(page, name):
    return page.locator("tr", has=page.get_by_text(name, exact=True)).locator("td").nth(1)


def pixels(page, chosen):
    """Where in the scene, left of the panel, the colours are chosen ones."""
    picture = np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), dtype=int)
    return np.argwhere(chosen(*picture[:, :480].transpose(2, 0, 1)))[:, ::-1]


def width(plot, colour):
    """The columns of pixels in which a plot has a curve of this colour."""
    picture = np.asarray(Image.open(io.BytesIO(plot.screenshot())).convert("RGB"), dtype=int)
    return (np.abs(picture - colour).max(axis=-1) < 70).any(axis=0).sum()


def is_green(r, g, b):
    return (g > r + 50) & (g > b + 50)


def dismiss_notes(page):
    for close in page.locator(".mantine-Notification-closeButton").all():
        close.click()


def drag(page, start, down):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(start[0], start[1] + down, steps=4)
    page.mouse.up()


def test_dragging_and_sliding_reach_the_controller_and_the_saved_task(view, model_file, tmp_path):
    scene = "--set=goal.state={x: 1, y: 0, yaw: 0}", "--set=scenario.obstacles=[[-1, 1.5, 0.4]]"
    with view("diff_drive", "--model", model_file("diff_drive"), *scene) as page:
        expect(row(page, "status")).to_have_text("arrived")
        expect(row(page, "step time")).to_contain_text("ms")
        expect(row(page, "goal")).to_contain_text("%")
        expect(row(page, "played by")).to_have_text("the task's simulator")
        expect(page.get_by_text("■ rollouts")).to_be_visible()
        dismiss_notes(page)
        grey = pixels(page, lambda r, g, b: (r == g) & (g == b) & (r > 110) & (r < 160))
        drag(page, np.median(grey, axis=0).tolist(), -60)
        green = pixels(page, is_green)
        drag(page, np.median(green, axis=0).tolist(), 100)
        expect(row(page, "state")).to_contain_text(re.compile(r"y -(0\.[5-9]|1)"))

        page.get_by_text("mppi", exact=True).click()
        page.get_by_role("slider").nth(1).press("ArrowLeft")
        expect(row(page, "effective samples")).to_contain_text("of 511")
        page.get_by_role("button", name="Save task").click()
        expect(row(page, "saved")).to_have_text("diff_drive-view.yaml")
    saved = mppi_dk.load_task(tmp_path / "diff_drive-view.yaml")
    assert saved.mppi.samples == 511 and saved.goal.state["y"] < -0.5
    assert saved.scenario.obstacles[0][1] > 1.8
    assert saved.leaves_open and not saved.mppi.noise_std


def test_a_drones_goal_is_dragged_upwards(view, model_file):
    with view("drone", "--model", model_file("drone"), "--on-model") as page:
        expect(row(page, "status")).to_have_text("arrived")
        expect(row(page, "played by")).to_have_text("the model itself")
        dismiss_notes(page)
        green = pixels(page, is_green)
        top = green[green[:, 1] < green[:, 1].min() + 10].mean(axis=0)
        drag(page, top.tolist(), -60)
        expect(row(page, "state")).to_contain_text(
            re.compile(r"x -?0\.0\d, y -?0\.0\d, z 2\.[4-9]")
        )


def test_an_arm_is_drawn_and_its_tip_is_dragged(view, model_file, urdf):
    shape = f"--set=urdf={{file: {urdf}, tip: hand}}"
    with view("arm", "--model", model_file("arm"), shape) as page:
        expect(row(page, "status")).to_have_text("arrived")
        dismiss_notes(page)
        blue = pixels(page, lambda r, g, b: (b > r + 40) & (b > g))
        assert len(blue) > 500
        green = pixels(page, is_green)
        ball = np.median(green[green[:, 1] > green[:, 1].min() + 25], axis=0)
        drag(page, ball.tolist(), 30)
        expect(row(page, "state")).to_contain_text(re.compile(r"elbow -(1\.[2-9]|2)"))


def test_a_log_is_replayed_under_the_predictions(view, model_file, cli, tmp_path):
    times = np.arange(400) * 0.05
    turning = np.c_[np.sin(times / 2), 1 - np.cos(times / 2), times / 2]
    rows = np.c_[times, turning, np.tile([0.5, 0, 0.5, 0.46, 0.5], (400, 1))]
    header = "t,x,y,yaw,vx,vy,wz,cmd_vx,cmd_wz"
    np.savetxt(tmp_path / "log.csv", rows, delimiter=",", header=header, comments="")
    with view("diff_drive", "log.csv", "--model", model_file("diff_drive")) as page:
        expect(row(page, "episode")).to_have_text("1 of 1")
        expect(row(page, "vx (m/s)")).to_have_text(re.compile(r"0\.0\d\d"))
        page.get_by_role("checkbox").first.uncheck()
        plots = page.locator(".uplot canvas")
        expect(plots).to_have_count(2)
        deadline = time.monotonic() + PATIENCE / 1e3
        for moment in cycle("56"):  # A picture that was under way may put the clock back.
            page.get_by_role("textbox").first.fill(moment)
            predicted = pixels(page, lambda r, g, b: (r > 200) & (g > 90) & (b < 60))
            widths = [width(plot, colour) for plot in plots.all() for colour in (BLUE, ORANGE)]
            if len(predicted) > 20 and min(widths) > 100:
                break
            assert time.monotonic() < deadline, (len(predicted), widths)
