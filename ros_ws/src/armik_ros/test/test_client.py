import math
import sys
import threading
import time

import numpy as np
import pytest
from dds import REPOSITORY, wait_until
from geometry_msgs.msg import Point, PoseStamped
from sensor_msgs.msg import JointState

from armik import ArmikError
from armik_ros import ArmClient, ArmClientError

EXAMPLES = REPOSITORY / "examples"
LONG_MOVE = """
import rclpy, armik_ros
{}
arm = armik_ros.ArmClient("arm", timeout=60)
try:
    arm.move_to_joints([{}, 1.0], duration=100.0, on_progress=print)
except KeyboardInterrupt:
    print("interrupted")
"""


def start_nodes(graph, namespace="", **parameters):
    patient = {"state_timeout": 5.0, "stall_timeout": 20.0, "speed_scale": 1.0}
    graph.start("trajectory_controller", namespace, **patient, **parameters)
    for name in ("ik_service", "sim_arm"):
        graph.start(name, namespace, **parameters)


@pytest.fixture(scope="module")
def arm(module_graph):
    """Made before its nodes, which it has to wait for."""
    with ArmClient("arm", timeout=60.0, domain_id=module_graph.domain) as client:
        start_nodes(module_graph, "arm", arm="planar_2dof")
        yield client


@pytest.fixture(scope="module")
def states(module_graph):
    return module_graph.record(JointState, "arm/joint_states")


def tool(joints):
    a, b = joints.position
    return 0.3 * (math.cos(a) + math.cos(a + b)), 0.3 * (math.sin(a) + math.sin(a + b))


def wait_for_rest(states):
    """A move that is still running never gives equal readings."""
    heard = len(states)
    wait_until(
        lambda: len(states) > heard + 20 and states[-1].position == states[-20].position, "rest", 20
    )


def test_a_move_ends_on_the_target_and_reports_progress(arm):
    feedback = []
    result = arm.move_to_pose((0.3, 0.3), branch="elbow_up", on_progress=feedback.append)
    assert list(result.joints.position) == pytest.approx([math.pi / 2, -math.pi / 2], abs=1e-3)
    assert result.label == "elbow_up"
    assert 0 < feedback[-1].progress <= 1
    position = arm.solve_fk(result.joints).pose.position
    assert (position.x, position.y) == pytest.approx((0.3, 0.3), abs=1e-3)


def test_every_form_of_a_target_gives_the_same_answer(arm):
    matrix, stamped = np.eye(4), PoseStamped()
    matrix[:2, 3], stamped.pose.position = 0.3, Point(x=0.3, y=0.3)
    for target in ((0.3, 0.3), [0.3, 0.3, 0], (0.3, 0.3, 0, 0, 0, 0, 1), matrix, stamped):
        reply = arm.solve_ik(target, seed={"joint1": 0, "joint2": 1})
        assert list(reply.solutions[0].positions) == pytest.approx([0, math.pi / 2], abs=1e-9)
    assert arm.solve_ik((3, 0)).status == "unreachable"


def test_joints_by_name_and_a_path(arm):
    arm.move_to_joints([0.5, 1.2])
    assert list(arm.move_to_joints({"joint1": 0}).joints.position) == pytest.approx(
        [0, 1.2], abs=1e-3
    )
    result = arm.follow_path(np.array([(0.4, 0.2), (0.35, 0.2)]), blend_radius=0.01)
    assert tool(result.joints) == pytest.approx((0.35, 0.2), abs=1e-3)


def test_a_refusal_raises_and_says_why(arm):
    with pytest.raises(ArmClientError, match=r"unreachable.*0\.6") as refusal:
        arm.move_to_pose((3, 0))
    assert refusal.value.status == refusal.value.result.status == "unreachable"
    with pytest.raises(ArmClientError, match=r"invalid_request.*moon"):
        arm.solve_ik((0.3, 0.3), frame="moon")


@pytest.mark.parametrize(
    ("method", "arguments", "options", "cause"),
    [
        ("move_to_pose", [(0.1, math.nan)], {}, "finite"),
        ("move_to_pose", [(1, 2, 3, 4)], {}, "4x4"),
        ("move_to_pose", [(0.3, 0.3)], {"branch": None}, "branch"),
        ("move_to_joints", [[0, 0]], {"speed_scale": "fast"}, "speed_scale"),
        ("move_to_joints", [[[0, 0]]], {}, "each joint"),
        ("draw_circle", [(0.3,), 0.1], {}, "center"),
        ("solve_ik", [(0.3, 0.3)], {"max_solutions": -1}, "max_solutions"),
    ],
)
def test_malformed_arguments_are_named(arm, method, arguments, options, cause):
    with pytest.raises(ArmikError, match=cause):
        getattr(arm, method)(*arguments, **options)


def test_stop_from_another_thread_ends_the_move(arm):
    stopper = threading.Thread(target=arm.stop)
    with pytest.raises(ArmClientError, match="canceled"):
        arm.move_to_joints(
            [2, 1], duration=100, on_progress=lambda _: stopper.ident or stopper.start()
        )
    stopper.join()


def test_a_move_that_times_out_is_canceled(arm, states):
    with pytest.raises(ArmClientError, match="timeout"):
        arm.move_to_joints([2, 1], duration=100, timeout=0.5)
    wait_for_rest(states)


@pytest.mark.parametrize(("first", "goal"), [("", 2.0), ("rclpy.init()", -2.0)])
def test_ctrl_c_in_the_user_s_program_stops_the_arm(arm, module_graph, states, first, goal):
    program = module_graph.run([sys.executable, "-u", "-c", LONG_MOVE.format(first, goal)])
    program.wait_for_log("progress")
    program.interrupt()
    program.wait_for_log("interrupted")
    assert program.wait() == 0
    wait_for_rest(states)


def test_a_wrong_namespace_times_out_and_names_the_right_one(arm, module_graph):
    def complaint():
        began = time.monotonic()
        with pytest.raises(ArmClientError, match="/solve_ik") as failure:
            lost.solve_ik((0.3, 0.3))
        assert time.monotonic() - began < 20
        return str(failure.value)

    with ArmClient(timeout=0.2, domain_id=module_graph.domain) as lost:
        wait_until(lambda: "/arm" in complaint(), "the hint")
    with pytest.raises(ArmClientError, match="closed"):
        lost.stop()


def run_example(graph, name, **parameters):
    start_nodes(graph, **parameters)
    states = graph.record(JointState, "joint_states")
    with ArmClient(timeout=60.0, domain_id=graph.domain) as client:
        client.solve_fk()  # the examples keep the short default time-out
        client.stop()
    example = graph.run([sys.executable, str(EXAMPLES / f"{name}.py")])
    assert example.wait(120) == 0, example.log
    return example.log, states


def test_the_example_of_two_points_and_a_circle(graph):
    _, states = run_example(graph, "two_points_and_a_circle", arm="planar_2dof")
    path = np.array([tool(state) for state in states])
    turn = np.linspace(0, 2 * np.pi, 12)
    circle = np.column_stack([0.35 + 0.08 * np.cos(turn), 0.08 * np.sin(turn)])
    for point in [(0.4, 0.2), (0.2, 0.35), *circle]:
        assert np.linalg.norm(path - point, axis=1).min() < 0.03


def test_the_example_of_pick_and_place(graph):
    log, _ = run_example(graph, "pick_and_place", arm="gluon_6l3")
    assert "picked at 0.300, -0.100, 0.030" in log
    assert "placed at 0.310, 0.050, 0.030" in log


def test_the_example_of_an_elbow_around_an_obstacle(graph):
    scene = EXAMPLES / "post.yaml"
    log, states = run_example(graph, "elbow_around_obstacle", arm="planar_2dof", scene=scene)
    assert "refused: collision" in log and "post" in log
    assert np.degrees(states[-1].position) == pytest.approx((-15.2453, 83.6206), abs=0.1)
