"""An arm with a URDF brings its tip to a goal, within its limits and with every link clear."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mppi_dk import Controller, Error, load_task
from mppi_dk.plants import Simulation, make_plant
from mppi_dk.task import with_overrides

START = [-0.9, 0.5, 0.9, 0.0]
ACROSS = [0.9, 0.5, 0.9, 0.0]
THICKNESS = 0.04
"""No link beyond the shoulder reaches farther from the line through the joints."""


class Arm:
    def __init__(self, urdf_arm, start=START, **overrides):
        task, plant = urdf_arm
        self.controller = Controller(with_overrides(task, overrides), plant)
        self.simulation = Simulation(plant, [*start, 0, 0, 0, 0])
        self.states = [self.simulation.state]

    def pose(self, angles=None):
        """The tip's."""
        angles = self.simulation.state if angles is None else angles
        return self.controller.task.chain.link_poses(angles)["tool"]

    def run(self, seconds, until="arrived"):
        for _ in range(round(seconds / 0.02)):
            self.states.append(self.simulation.step(self.controller.step(self.simulation.state)))
            if self.controller.status == until:
                break
        return self.controller.status

    def axis(self):
        """Points, (k, 3), along the links, at every other step so far."""
        poses = map(self.controller.task.chain.link_poses, self.states[::2])
        names = "upper", "fore", "hand", "tool"
        joints = np.array([[each[name][:3, 3] for name in names] for each in poses])
        return np.linspace(joints[:, :-1], joints[:, 1:], 20).reshape(-1, 3)

    def gap(self, box):
        beyond = np.abs(self.axis() - box[:3]) - np.divide(box[3:], 2)
        return np.linalg.norm(beyond.clip(0), axis=1).min() - THICKNESS


def test_the_tip_reaches_a_position_with_an_orientation(urdf_arm):
    arm = Arm(urdf_arm)
    goal = arm.pose([0.2, 1.0, 1.5, 0.7])
    arm.controller.set_tip_goal(goal[:3, 3], -3 * Rotation.from_matrix(goal[:3, :3]).as_quat())
    assert arm.run(5) == "arrived"
    np.testing.assert_allclose(arm.pose(), goal, atol=3e-3)


def test_it_lifts_its_links_over_a_wall_and_stays_above_the_table_that_it_stands_on(urdf_arm):
    arm = Arm(urdf_arm, safety={"floor": 0.0})
    wall = [0.65, 0, 0.25, 0.7, 0.02, 0.5]
    arm.controller.set_boxes([wall])
    arm.controller.set_tip_goal(goal := arm.pose(ACROSS)[:3, 3])
    assert arm.run(10) == "arrived"
    assert np.linalg.norm(arm.pose()[:3, 3] - goal) < 3e-3
    assert arm.gap(wall) > 0 and arm.axis()[:, 2].min() > THICKNESS


def test_it_takes_another_posture_where_the_nearest_would_put_the_elbow_in_a_ball(urdf_arm):
    arm = Arm(urdf_arm)
    elbow = arm.controller.task.chain.link_poses(ACROSS)["fore"][:3, 3]
    arm.controller.set_obstacles([[*elbow, 0.06]])
    arm.controller.set_tip_goal(goal := arm.pose(ACROSS)[:3, 3])
    assert arm.run(10) == "arrived"
    assert np.linalg.norm(arm.pose()[:3, 3] - goal) < 3e-3
    assert np.linalg.norm(arm.axis() - elbow, axis=1).min() > 0.06 + THICKNESS


@pytest.mark.parametrize("goal", [[2.0, 0, 0.3], [0.5, 0, 0.3]], ids=["too far", "in a ball"])
def test_it_stays_where_it_is_while_no_posture_has_the_tip_at_the_goal(urdf_arm, goal):
    arm = Arm(urdf_arm)
    arm.controller.set_obstacles([[0.5, 0, 0.3, 0.05]])
    arm.controller.set_tip_goal(goal)
    assert arm.run(0.5) == "blocked"
    np.testing.assert_allclose(arm.simulation.state[:4], START, atol=2e-3)
    arm.controller.set_obstacles([])
    assert arm.run(3) == ("blocked" if goal[0] > 1 else "arrived")


def test_a_goal_beyond_a_limit_passes_neither_that_nor_the_joints_speed(urdf_arm):
    arm = Arm(urdf_arm)
    arm.controller.set_goal([0, 3, 0, 0, 0, 0, 0, 0])
    arm.run(3)
    lift, rate = np.array(arm.states)[:, [1, 5]].max(axis=0)
    assert 1.95 < lift <= 2 and 0.9 < rate < 1.05


def test_a_joint_that_turns_freely_passes_pi_on_its_way_round_a_ball(urdf_arm):
    arm = Arm(urdf_arm, start=[2.4, *START[1:]])
    ball = arm.pose([np.pi, *START[1:]])[:3, 3]
    arm.controller.set_obstacles([[*ball, 0.08]])
    arm.controller.set_goal([-2.4, *START[1:], 0, 0, 0, 0])
    assert arm.run(6) == "arrived"
    assert np.abs(arm.states)[:, 0].min() > 2
    assert np.linalg.norm(arm.axis() - ball, axis=1).min() > 0.08 + THICKNESS


def test_the_stop_check_alone_keeps_a_trajectory_out_of_a_wall(urdf_arm):
    arm = Arm(urdf_arm, costs={"obstacles": None}, automatic=True)
    wall = [0.65, 0, 0.25, 0.7, 0.02, 1.5]
    arm.controller.set_boxes([wall])
    arm.controller.set_trajectory([0, 1, 9], np.pad([START, ACROSS, ACROSS], [(0, 0), (0, 4)]))
    assert arm.run(2) == "blocked"
    assert 0 < arm.gap(wall) < 0.06


def test_the_tip_follows_a_goal_that_is_sent_anew_at_every_step(urdf_arm):
    arm = Arm(urdf_arm)
    start = arm.pose()[:3, 3]
    for goal in np.linspace(start, np.add(start, [-0.1, 0.1, 0.1]), 100):
        arm.controller.set_tip_goal(goal)
        arm.run(0.02)
        assert np.linalg.norm(arm.pose()[:3, 3] - goal) < 0.04


@pytest.mark.parametrize("backend", ["numpy", "torch"])
def test_the_kernel_and_the_other_back_ends_agree_on_the_cost_of_obstacles(urdf_arm, backend):
    pytest.importorskip(backend)
    costs = []
    for name in "numba", backend:
        arm = Arm(urdf_arm, mppi={"backend": name})
        arm.controller.set_obstacles([[*arm.pose()[:3, 3] + [0, 0.3, 0], 0.1, 0, -0.5, 0]])
        arm.controller.set_boxes([[0.3, -0.6, 0.4, 0.1, 0.1, 0.3, 0.5]])
        arm.run(0.02)
        costs.append(arm.controller._planner.backend.term_costs()[-1])
    assert np.median(costs[0]) > 1
    np.testing.assert_allclose(*costs, rtol=2e-3, atol=1e-2)


def test_what_an_arm_cannot_do_is_refused(urdf_arm):
    controller = Arm(urdf_arm).controller
    with pytest.raises(Error, match="quaternion cannot be all zeros"):
        controller.set_tip_goal([0, 0, 0], [0, 0, 0, 0])
    with pytest.raises(Error, match="position: expected 3 finite values"):
        controller.set_tip_goal([0, np.nan, 0])
    with pytest.raises(Error, match="an arm follows no path"):
        controller.set_path([[0, 0, 0]])
    with pytest.raises(Error, match="joints of a `urdf` cannot change"):
        controller.configure(with_overrides(controller.task, {"urdf": None}))
    bare = load_task("arm", {"mppi": {"backend": "numpy"}})
    with pytest.raises(Error, match="needs an arm with a `urdf`"):
        Controller(bare, make_plant(bare)).set_tip_goal([0, 0, 0])
    with pytest.raises(Error, match=r"safety\.floor needs"):
        load_task("arm", {"safety": {"floor": 0}})
