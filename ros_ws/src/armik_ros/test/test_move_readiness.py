"""When the trajectory_controller must not move, and when sim_arm must not start."""

import threading
import time

import pytest
from dds import wait_until
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from simulated_robot import Robot, joints, nanoseconds
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory

import armik

MOVE = joints(0.3, 0.4)


def state(*positions):
    return JointState(name=["joint2", "joint1"], position=list(positions))


def refusal(robot, named):
    """Discovery takes its time, so other reasons may be given first."""
    for _ in range(20):
        result = robot.do(MOVE)
        assert not result.success
        if named in result.message:
            break
    assert named in result.message
    return result


def test_no_move_without_states_a_controller_or_the_right_robot(graph):
    robot, broken = Robot(graph), Robot(graph, "broken")
    description = graph.publisher(String, "robot_description", latched=True)
    description.publish(String(data=armik.load("planar_2dof").to_urdf()))
    robot.start_controller(controller="misspelt")
    broken.start_controller("no_such_arm.urdf")
    assert refusal(broken, "no_such_arm.urdf").status == "not_ready"
    assert broken.controller.alive

    assert refusal(robot, "no position for joint1, joint2").status == "not_ready"
    states = graph.repeat("joint_states", state(1.0, 0.0))
    listener = graph.record(JointTrajectory, "joint_trajectory_controller/joint_trajectory")
    result = refusal(robot, "one that is: /joint_trajectory_controller")
    assert (result.status, "/misspelt/joint_trajectory" in result.message) == ("not_ready", True)

    description.publish(String(data=armik.planar(0.4, 0.3).to_urdf()))
    robot.controller.wait_for_log("the axis of joint2 is 100.0 mm away")
    robot.record("misspelt")
    assert refusal(robot, "the axis of joint2 is 100.0 mm away").status == "not_ready"

    second = graph.repeat("joint_states", state(1.0, 0.5), rate=20.0)
    time.sleep(0.5)
    description.publish(String(data=armik.load("planar_2dof").to_urdf()))
    assert (
        refusal(robot, "joint1 on joint_states, one at 0.0000 and one at 0.5").status == "not_ready"
    )

    states.cancel()
    second.cancel()
    assert refusal(robot, "nothing new for joint1, joint2").status == "stale_state"
    assert robot.sent == listener == []


def test_both_nodes_take_the_arm_from_the_topic_and_a_second_sim_arm_refuses_to_start(graph):
    robot = Robot(graph)
    robot.start_controller("")
    robot.start_sim("")
    assert refusal(robot, "robot_description").status == "not_ready"
    description = graph.publisher(String, "robot_description", latched=True)
    description.publish(String(data=armik.planar(1.0, 0.8).to_urdf()))
    wait_until(lambda: robot.state, "joint states")
    second = graph.start("sim_arm", arm="planar_2dof")
    assert second.wait() == 1
    assert "joint1, joint2 are already being published" in second.log
    robot.wait_until_ready()
    assert list(robot.arrive(MOVE).joints.position) == pytest.approx([0.3, 0.4])


def test_of_two_sim_arms_that_hear_of_each_other_late_the_younger_quits(graph):
    robot = Robot(graph)
    robot.start_sim()
    wait_until(lambda: robot.state, "joint states")
    rival = state(1.0, 0.0)
    rival.header.frame_id = f"sim_arm since {time.time():.6f}"
    graph.repeat("joint_states", rival)
    for _ in range(10):
        assert len(robot.q) == 2
    assert robot.sim.alive
    rival.header.frame_id = f"sim_arm since {time.time() - 1000.0:.6f}"
    assert robot.sim.wait() == 1
    assert "by another sim_arm" in robot.sim.log


def test_simulated_time_may_start_late_run_slowly_and_pause(graph):
    robot = Robot(graph)
    robot.start_sim(use_sim_time=True)
    robot.start_controller(use_sim_time=True, state_timeout=0.5, stall_timeout=0.7)
    robot.record()
    assert refusal(robot, "/clock").status == "not_ready"

    publisher, running, now = graph.publisher(Clock, "/clock"), threading.Event(), [5 * 10**9]

    def advance():
        if running.is_set():
            now[0] += 7_000_000
            message = Clock()
            message.clock.sec, message.clock.nanosec = divmod(now[0], 10**9)
            publisher.publish(message)

    graph.node.create_timer(0.01, advance)
    running.set()
    robot.wait_until_ready()
    goal = robot.send(joints(1.0, 0.4))
    wait_until(lambda: goal.feedback and goal.feedback[-1].progress > 0.0, "the arm to move")
    running.clear()
    time.sleep(1.2)  # longer than either time-out
    running.set()
    assert goal.result().status == "ok"
    assert 5 * 10**9 < nanoseconds(robot.sent[-1].header.stamp) < now[0]
