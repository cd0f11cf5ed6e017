"""What a move starts from, where the readings are not quite the command."""

import math

import numpy as np
import pytest
from support.control_rig import Rig

from armik.collision import Scene


def test_readings_that_jumped_start_no_move_until_they_are_back():
    rig = Rig()
    sent = rig.move(rig.arm.home + np.array([1.0, 0.0]))
    rig.run(0.6)
    rig.report = lambda: rig.publish(rig.sim.names, rig.sim.q * [1, 0], rig.sim.qd)
    assert rig.outcome(sent).status == "tracking_error"
    rig.rest()
    refusal = rig.outcome(rig.move({"joint1": 0.2}))
    assert (refusal.status, "joint2 jumped" in refusal.message) == ("not_ready", True)
    rig.report = rig.report_whole
    assert rig.outcome(rig.move({"joint1": 0.2})).success
    rig.assert_within_limits()


def test_joints_that_sag_sink_no_further_with_each_move():
    rig = Rig(q=[0.0, 1.0, 0.5], extra=["jaw"])
    rig.report = lambda: rig.publish(rig.sim.names, rig.sim.q - [0.008, 0.0, 0.008], rig.sim.qd)
    rig.run(0.4)
    for angle in (1.05, 1.0, 1.05, 1.0):
        assert rig.outcome(rig.move({"joint2": angle})).success
    assert rig.sim.command == pytest.approx([-0.008, 1.0, 0.492])


def test_a_gripper_keeps_the_command_that_the_controller_reports():
    rig = Rig(q=[0.0, 1.0, 0.0], extra=["jaw"])
    rig.reports_command = True
    rig.report = lambda: rig.publish(rig.sim.names, [*rig.sim.q[:2], 0.03])  # closed on a part
    rig.run(0.4)
    assert rig.outcome(rig.move([0.1, 1.0])).success
    assert not np.array(rig.commanded)[:, 2].any()


def test_an_endless_joint_may_rest_where_its_driver_wraps():
    rig, random = Rig("pendulum_2dof", q=[math.pi, 1.0]), np.random.default_rng(0)

    def report():
        noisy = rig.sim.q + random.normal(0.0, 1e-5, 2)
        rig.publish(rig.sim.names, (noisy + math.pi) % math.tau - math.pi)

    rig.report = report
    rig.run(0.4)
    assert rig.outcome(rig.move({"joint2": 1.2})).success


def test_readings_that_come_late_for_a_while_are_not_taken_for_another_clock():
    rig = Rig()
    late = rig.supervisor.states.update
    rig.report = lambda: late(rig.sim.names, rig.sim.q, (), rig.clock / 1e9, rig.clock / 1e9 - 0.4)
    rig.run(0.5)
    rig.move([0.1, 1.0])
    rig.run_until(lambda: rig.commands)
    assert rig.commands[0].stamp > 0 and rig.warnings == []


def test_a_planner_takes_no_other_scene_than_the_one_that_it_checks():
    with pytest.raises(AttributeError):
        Rig().planner.scene = Scene()
