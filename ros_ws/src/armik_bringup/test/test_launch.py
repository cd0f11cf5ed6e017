"""The launch files, started by ``ros2 launch`` wherever that and ros2_control are installed."""

import math
import shutil

import pytest
from ament_index_python.packages import get_packages_with_prefixes
from dds import Graph, shared_arm
from sensor_msgs.msg import JointState
from std_msgs.msg import String

import armik
from armik_ros import ArmClient

NEEDED = {"ros2launch", "controller_manager", "joint_trajectory_controller"}
MISSING = sorted(NEEDED - set(get_packages_with_prefixes()))
pytestmark = pytest.mark.skipif(
    bool(MISSING) or not shutil.which("ros2"),
    reason=f"the launch files need an installed ROS 2 with {', '.join(MISSING) or 'ros2cli'}",
)


@pytest.fixture
def graph():
    with Graph() as graph:
        yield graph
        for process in graph.processes:  # SIGTERM would end ros2 launch but not its nodes
            process.interrupt()
            process.wait()


def launch(graph, name, **arguments):
    pairs = [f"{key}:={value}" for key, value in arguments.items()]
    return graph.run(["ros2", "launch", "armik_bringup", f"{name}.launch.py", *pairs])


def client(graph, namespace=""):
    return ArmClient(namespace, domain_id=graph.domain, timeout=60.0)


def test_mock_moves_two_arms_in_two_namespaces(graph):
    launch(graph, "mock", arm="planar_2dof", namespace="left", rviz="false")
    launch(graph, "mock", arm=shared_arm("ur5e"), tip_link="tool0", namespace="right", rviz="false")
    with client(graph, "left") as left, client(graph, "right") as right:
        moved = left.move_to_pose((0.3, 0.3, 0.0), branch="elbow_down", speed_scale=1.0)
        assert list(moved.joints.position) == pytest.approx([0.0, math.pi / 2], abs=1e-3)
        assert right.move_to_joints({"shoulder_pan_joint": 0.2}, speed_scale=1.0).success


def test_attach_takes_the_arm_from_the_running_robot(graph):
    graph.start("sim_arm", arm="planar_2dof", controller="arm_controller")
    description = graph.publisher(String, "robot_description", latched=True)
    description.publish(String(data=armik.load("planar_2dof").to_urdf()))
    launch(graph, "attach", controller="arm_controller", tip_link="tool0", speed_scale="1")
    with client(graph) as arm:
        assert arm.move_to_pose((0.4, 0.2, 0.0)).position_error < 1e-3


@pytest.mark.parametrize("name", ["mock", "view"])
def test_nothing_starts_beside_a_robot_with_the_same_joints(graph, name):
    graph.repeat("joint_states", JointState(name=["joint1"], position=[0.0]))
    process = launch(graph, name)
    assert process.wait() != 0
    assert "already being published" in process.log
    assert "process started" not in process.log


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ({"arm": "gluon"}, "gluon_6l3_vendor"),
        ({"amr": "gluon_6l3"}, "tip_link"),
        ({"rviz": "maybe"}, "true or false"),
        ({"scene": "missing.yaml"}, "missing.yaml"),
    ],
)
def test_a_wrong_argument_is_answered_with_the_valid_ones(graph, arguments, hint):
    process = launch(graph, "mock", **arguments)
    assert process.wait() != 0
    assert hint in process.log
