"""Faults and interruptions at random moments, judged on the trajectories that were sent."""

import itertools
import math
import time

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from dds import FULL, wait_until
from sensor_msgs.msg import JointState
from simulated_robot import (
    NO_FAULTS,
    Curve,
    Robot,
    assert_no_steps,
    assert_within_limits,
    joints,
    nanoseconds,
    planar_tool,
    pose,
)

SEEDS = range(10 if FULL else 1)
FAR = 1.5


@pytest.fixture(scope="module")
def shared_robot(module_graph):
    robot = Robot(module_graph)
    robot.start_sim()
    robot.start_controller(stall_timeout=2.0)
    robot.record()
    robot.wait_until_ready()
    return robot


@pytest.fixture
def robot(shared_robot):
    shared_robot.fault(silent=False, **NO_FAULTS)
    shared_robot.sent.clear()
    return shared_robot


def under_way(robot, seed, latest=0.6, duration=2.5):
    """A goal across the workspace, once it has reached a random point of its way."""
    share = np.random.default_rng(seed).uniform(0.05, latest)
    goal = robot.send(joints(*np.where(robot.q > 0.0, -FAR, FAR), duration=duration))
    wait_until(
        lambda: goal.future.done() or (goal.feedback and goal.feedback[-1].progress > share),
        "the arm to be under way",
    )
    assert not goal.future.done(), goal.result().message
    return goal


def assert_stopped_short(robot):
    wait_until(lambda: len(robot.sent) >= 2, "the stop")
    robot.wait_for_rest()
    assert np.abs(robot.q - robot.sent[0].points[-1].positions).max() > 0.01
    assert_within_limits(robot.sent)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("how", ["stop", "cancel", "preempt"])
def test_a_lagging_arm_is_interrupted_without_a_step(robot, how, seed):
    robot.fault(lag=0.08, delay=0.05)
    goal = under_way(robot, [seed, len(how)], latest=0.4)
    if how == "preempt":
        robot.arrive(joints(0.2, 0.9))
    elif how == "cancel":
        goal.cancel()
    else:
        assert robot.stop().success
    assert goal.result().status == ("preempted" if how == "preempt" else "canceled")
    state = GoalStatus.STATUS_CANCELED if how == "cancel" else GoalStatus.STATUS_ABORTED
    assert goal.future.result().status == state
    assert_stopped_short(robot)
    assert_no_steps(robot.sent)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_slowed_arm_is_no_failure_and_stops_from_where_its_command_is(robot, seed):
    robot.fault(speed=0.5)
    robot.arrive(joints(*(0.9 * robot.q + 0.05)))
    robot.sent.clear()
    robot.fault(speed=1.0, lag=0.2)
    goal = under_way(robot, seed, latest=0.1, duration=4.0)
    commands = robot.graph.record(JointState, "joint_trajectory_controller/commanded_joint_states")
    wait_until(lambda: commands, "the command")
    robot.fault(speed=0.5)
    time.sleep(0.25)  # so short a time that joint_states would show no more than a lag
    goal.cancel()
    assert goal.result().status == "canceled"
    assert_within_limits(robot.sent)
    stop = Curve(robot.sent[1])
    last = [state for state in commands if nanoseconds(state.header.stamp) <= stop.stamp][-1]
    since = (stop.stamp - nanoseconds(last.header.stamp)) / 1e9
    assert np.all(np.abs(stop(0.0) - last.position) <= np.abs(stop(0.0, 1)) * (since + 0.02))


@pytest.mark.parametrize("seed", SEEDS)
def test_silence_aborts_the_move_and_brakes(robot, seed):
    goal = under_way(robot, seed, latest=0.1, duration=6.0)
    robot.fault(silent=True)
    assert goal.result().status == "stale_state"
    robot.fault(silent=False)
    assert_stopped_short(robot)
    assert_no_steps(robot.sent)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("fault", "status"),
    [({"freeze": True}, "stalled"), ({"stuck_joints": ["joint2"]}, "tracking_error")],
    ids=["frozen", "one joint stuck"],
)
def test_a_blocked_arm_is_stopped_where_it_is(robot, fault, status, seed):
    goal = under_way(robot, seed, latest=0.3)
    robot.fault(**fault)
    stuck = robot.q[1]
    assert goal.result().status == status
    assert_stopped_short(robot)
    robot.fault(**NO_FAULTS)
    assert robot.q[1] == pytest.approx(stuck, abs=1e-9)


def streamed_after_a_silence(robot, count):
    """A node that is held up on a busy machine does not count that time, so it may take two."""
    time.sleep(1.3)
    if len(robot.sent) == count:
        robot.stream([(0.3, 0.3), (0.35, 0.25), *[(0.4, 0.2)] * 10])
    return len(robot.sent) > count


@pytest.mark.parametrize("seed", SEEDS)
def test_a_stream_is_followed_until_a_stop_and_again_after_a_silence(robot, seed):
    robot.arrive(joints(0.0, math.pi / 2))
    robot.sent.clear()
    robot.fault(lag=0.05)
    circle = ((0.25 + 0.05 * math.cos(k / 30), 0.3 + 0.05 * math.sin(k / 30)) for k in range(10**5))
    while len(robot.sent) < 10:
        if not robot.sent:
            time.sleep(1.1)  # an earlier test's stop shuts streams out for a second
        robot.stream(itertools.islice(circle, int(np.random.default_rng(seed).integers(20, 60))))
    stream = robot.graph.node.create_timer(0.02, lambda: robot.targets.publish(pose(*next(circle))))
    robot.stop()
    robot.wait_for_rest()
    count = len(robot.sent)
    time.sleep(1.2)
    assert len(robot.sent) == count
    stream.cancel()
    wait_until(lambda: streamed_after_a_silence(robot, count), "the stream to be followed again")
    wait_until(lambda: np.abs(planar_tool(robot.q) - [0.4, 0.2]).max() < 1e-6, "the last target")
    assert_within_limits(robot.sent)
    assert_no_steps(robot.sent)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_controller_that_goes_away_and_ctrl_c_both_end_the_move(graph, seed):
    robot = Robot(graph)
    robot.start_sim(lag=0.05)
    robot.start_controller()
    robot.wait_until_ready()
    goal = under_way(robot, seed, latest=0.3)
    robot.fault(deaf=True)
    assert goal.result().status == "controller_lost"
    robot.fault(deaf=False)
    robot.record()
    wait_until(lambda: np.abs(np.abs(robot.q) - FAR).max() < 1e-4, "the deaf arm to finish")

    goal = under_way(robot, seed, latest=0.3)
    robot.controller.interrupt()
    result = goal.result()
    assert (result.status, "shutting down" in result.message) == ("canceled", True)
    assert robot.controller.wait() == 0
    assert_stopped_short(robot)
    assert_no_steps(robot.sent)
