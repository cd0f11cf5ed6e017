"""armik's nodes alone, beside a robot that is already running."""

from typing import Any

from armik_bringup._arguments import CHAIN, MOTION, Arguments, describe, load_arm
from armik_bringup._nodes import armik_nodes, rviz
from launch import LaunchContext, LaunchDescription


def generate_launch_description() -> LaunchDescription:
    robot = {"controller": "", "extra_joints": "", "arm": "", "use_sim_time": "false"}
    return describe(__file__, {**robot, **CHAIN, **MOTION, "rviz": "false"}, actions)


def actions(_: LaunchContext, arguments: Arguments) -> list[Any]:
    # With no arm, the nodes read the robot's own robot_description.
    base = load_arm(arguments).base if arguments["arm"] else arguments["base_link"]
    return [
        *armik_nodes(arguments, []),
        *([rviz(arguments, "arm.rviz", base, [])] if arguments["rviz"] else []),
    ]
