"""The nodes that more than one launch file starts."""

from __future__ import annotations

import shlex
from collections.abc import Iterable
from typing import Any

import rclpy
from launch import LaunchContext
from launch.actions import Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from armik import ArmikError
from armik_bringup._arguments import Arguments
from armik_bringup._robot import share
from armik_ros._joint_probe import DISCOVERY_TIME, already_published

# Two arms share link names, so each namespace gets a tf tree of its own.
OWN_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]


def node(arguments: Arguments, package: str, executable: str, /, **options: Any) -> Node:
    return Node(
        package=package,
        executable=executable,
        namespace=arguments["namespace"] or None,
        output="screen",
        **options,
    )


def text(value: str) -> ParameterValue:
    """A parameter that is not read as YAML."""
    return ParameterValue(value, value_type=str)


def armik_nodes(arguments: Arguments, remappings: list[tuple[str, str]]) -> list[Node]:
    """armik's nodes, given only the arguments that are not empty."""
    given = {name: value for name, value in arguments.items() if value}
    shared: dict[str, Any] = {
        name: text(given[name])
        for name in ("arm", "base_link", "tip_link", "scene")
        if name in given
    }
    if "use_sim_time" in given:
        shared["use_sim_time"] = True
    if "xacro_args" in given:
        shared["xacro_args"] = ParameterValue(shlex.split(given["xacro_args"]) or [""])
    motion: dict[str, Any] = {
        name: text(given[name]) for name in ("controller", "joint_limits") if name in given
    }
    if "speed_scale" in given:
        motion["speed_scale"] = float(given["speed_scale"])
    if joints := given.get("extra_joints", "").strip("[]").replace(",", " ").split():
        motion["extra_joints"] = ParameterValue([name.strip("'\"") for name in joints])
    files = [given["params_file"]] if "params_file" in given else []
    nodes = {"ik_service": shared, "trajectory_controller": {**shared, **motion}}
    if "rviz" in given:
        nodes["target_marker"] = shared
    return [
        node(
            arguments,
            "armik_ros",
            executable,
            parameters=[*files, *([values] if values else [])],
            remappings=remappings,
        )
        for executable, values in nodes.items()
    ]


def state_publisher(arguments: Arguments, description: str) -> Node:
    return node(
        arguments,
        "robot_state_publisher",
        "robot_state_publisher",
        parameters=[{"robot_description": text(description)}],
        remappings=OWN_TF,
    )


def rviz(
    arguments: Arguments,
    configuration: str,
    frame: str,
    remappings: list[tuple[str, str]],
    *,
    ends_launch: bool = False,
) -> Node:
    file = share("armik_description", "rviz", configuration)
    return node(
        arguments,
        "rviz2",
        "rviz2",
        arguments=["-d", file, *(["-f", frame] if frame else [])],
        parameters=[{"use_sim_time": bool(arguments.get("use_sim_time"))}],
        remappings=remappings,
        on_exit=Shutdown() if ends_launch else None,
    )


def refuse_beside_a_robot(context: LaunchContext, namespace: str, joints: Iterable[str]) -> None:
    """Beside a real robot, made-up joint states or controllers would mislead what commands it."""
    if not namespace.startswith("/"):
        namespace = f"{context.launch_configurations.get('ros_namespace', '')}/{namespace}"
    ros = rclpy.Context()
    ros.init(args=[])
    try:
        probe = rclpy.create_node("armik_probe", namespace=f"/{namespace.strip('/')}", context=ros)
        problem = already_published(probe, joints, DISCOVERY_TIME)
        manager = ("controller_manager", probe.get_namespace())
        if not problem and manager in probe.get_node_names_and_namespaces():
            problem = (
                f"a controller_manager is already running in the namespace {manager[1]}. "
                "Use another namespace or ROS_DOMAIN_ID, or attach.launch.py to work with its robot"
            )
        probe.destroy_node()
    finally:
        ros.try_shutdown()
    if problem:
        raise ArmikError(problem)
