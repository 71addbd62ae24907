"""What the controller's node makes of detections, scans, clouds and spikes, without the transport.

    python benchmarks/perception.py MODELS

MODELS is a folder for the task, log and model of the base, which are made if they are absent.
"""

import array
import itertools
import math
import sys
import time
from collections import deque
from pathlib import Path

import numpy as np
from robots import DESIGNS, DT, Robot, learn
from sensor_msgs.msg import LaserScan, PointCloud2, PointField
from visualization_msgs.msg import Marker, MarkerArray

from mppi_dk import Controller, Status
from mppi_dk.perception.estimator import Estimator
from mppi_dk.perception.frames import FrameGraph
from mppi_dk.perception.ranges import Source
from mppi_dk.perception.sensor import RangeSensor
from mppi_dk.ros.messages import stamp_at
from mppi_dk.ros.navigation_inputs import NavigationInputs
from mppi_dk.ros.sensors import on_cloud, on_scan
from mppi_dk.task import with_overrides

START = 100.0


def crossing(task, model, seed, speed, moment):
    """Whether the base arrives, and its least gap to a person who crosses its path.

    A detector on the robot sees the person at 10 Hz, with 2 cm of noise, and reports 0.1 s late.
    """
    task, now = with_overrides(task, {"radius": 0.25}), START
    controller, robot = Controller(task, model, seed), Robot(DESIGNS["base"], seed=seed)
    frames, random = FrameGraph(task, lambda: now), np.random.default_rng(seed)
    inputs = NavigationInputs(frames, "map", task.ros.timeouts)
    controller.set_path([[0, 0], [6, 0]])
    reports, gap = deque(), math.inf
    for step in range(round(30 / DT)):
        now = START + step * DT
        offset = complex(3, speed * (step * DT - moment)) - complex(*robot.truth[:2])
        gap = min(gap, abs(offset) - 0.3 - task.radius)
        if step % 2 == 0:
            seen, person = (
                offset * np.exp(-1j * robot.truth[2]),
                Marker(type=Marker.CYLINDER, id=step),
            )
            person.header.frame_id, person.header.stamp = "base_link", stamp_at(now)
            at, person.scale.x, person.scale.y = person.pose.position, 0.6, 0.6
            at.x, at.y = random.normal([seen.real, seen.imag], 0.02).tolist()
            reports.append(MarkerArray(markers=[Marker(action=Marker.DELETEALL), person]))
            if len(reports) > 1:
                inputs.on_obstacles(reports.popleft())
        frames.on_state(now, robot.state)
        assert inputs.update(controller, "odom") is None
        robot.step(controller.step(robot.state, robot.applied))
        if controller.status is Status.ARRIVED:
            return True, gap
    return False, gap


def sensing_time(task, model, read, message):
    """Processor seconds from a message to the controller's memory."""
    controller, frames = Controller(task, model), FrameGraph(task, lambda: START)
    frames.on_state(START, np.zeros(6))
    source = Source("sensor", sensor_frame=frames.base)
    sensor, started = RangeSensor(source, frames), time.process_time()
    for _ in range(50):
        read(sensor, message)
        view = sensor.look("odom", controller.outline)
        controller.set_points(
            view.hits, sensor=view.sensor, clear=view.clear, no_return=view.no_return
        )
    return (time.process_time() - started) / 50


def spikes(task, design):
    """Of five minutes of random driving: good states that were altered, and spikes that passed."""
    robot, random, estimator = Robot(design), np.random.default_rng(0), Estimator(task)
    altered = passed = 0
    for step in range(round(300 / DT)):
        if step % 20 == 0:
            command = random.uniform(*np.transpose(design.limits))
        state = robot.step(command).copy()
        if spiked := step % 60 == 30:
            state[5] = random.choice([-125, 125])
        estimate = estimator.update(step * DT, state)
        altered += not spiked and not np.array_equal(estimate, state)
        passed += spiked and abs(estimate[5]) > 5
    return altered, passed


def main(folder):
    task, model = learn(DESIGNS["base"], Path(folder))
    cases = itertools.product(range(3), (0.8, 1.3), (5, 6, 7))
    arrived, gaps = np.transpose([crossing(task, model, *case) for case in cases])
    print(f"person: contact in {sum(gaps <= 0)} of {len(gaps)}, {arrived.sum():.0f} arrive")
    print(f"person: least gap {gaps.min():.2f} m")

    random = np.random.default_rng(0)
    scan = LaserScan(angle_increment=math.tau / 1080, range_min=0.1, range_max=10.0)
    scan.ranges = array.array("f", random.uniform(3, 3.1, 1080))
    cloud = PointCloud2(height=480, width=640, point_step=12, row_step=12 * 640)
    cloud.fields = [
        PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
        for index, name in enumerate("xyz")
    ]
    points = random.uniform([1, -2, 0], [5, 2, 2], (480 * 640, 3))
    cloud.data = array.array("B", points.astype("<f4").tobytes())
    for name, read, message in (
        ("1,080 rays", on_scan, scan),
        ("640 by 480 points", on_cloud, cloud),
    ):
        print(f"{name}: {1e3 * sensing_time(task, model, read, message):.1f} ms")

    altered, passed = np.sum([spikes(task, design) for design in DESIGNS.values()], axis=0)
    print(f"spikes: {passed} of {100 * len(DESIGNS)} passed, {altered} good states altered")


if __name__ == "__main__":
    main(*sys.argv[1:])
