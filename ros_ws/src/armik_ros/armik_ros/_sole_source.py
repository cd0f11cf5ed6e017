"""Keeps a simulated arm from starting beside a robot that has the same joints."""

from __future__ import annotations

import time

import rclpy
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState

from armik_ros._joint_probe import DISCOVERY_TIME, already_published
from armik_ros._node import ArmikNode


class SoleSource:
    """Makes the node quit if its joints are taken.

    It listens for a second before the node publishes anything. A robot that discovery brings
    to light only later was there first all the same, so it goes on listening for a while.
    """

    def __init__(self, node: ArmikNode, joints: list[str]) -> None:
        self._node, self._joints = node, joints
        self._topic = node.resolve_topic_name("joint_states")
        self._until = time.monotonic() + DISCOVERY_TIME
        self._own_stamps: set[tuple[int, int]] = set()
        self._subscription = None
        if taken := self._listen_first():
            node.quit(taken)
            return
        self._known_nodes = set(node.get_node_names_and_namespaces())
        self._subscription = node.create_subscription(
            JointState, "joint_states", self._heard, qos_profile_sensor_data
        )

    def _listen_first(self) -> str:
        """With a node of its own, because the simulation's may be spinning already."""
        probe = rclpy.create_node(
            f"_{self._node.get_name()}_probe",
            namespace=self._node.get_namespace(),
            cli_args=["--ros-args", "-r", f"joint_states:={self._topic}"],
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )
        try:
            return already_published(probe, self._joints)
        finally:
            probe.destroy_node()

    def note_own(self, message: JointState) -> None:
        """Call this with each message that the node publishes."""
        if self._subscription is None:
            return
        self._own_stamps.add((message.header.stamp.sec, message.header.stamp.nanosec))
        if time.monotonic() > self._until:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None

    def _heard(self, message: JointState) -> None:
        taken = [name for name in self._joints if name in message.name]
        if (
            not taken
            or (message.header.stamp.sec, message.header.stamp.nanosec) in self._own_stamps
        ):
            return
        for publisher in self._node.get_publishers_info_by_topic(self._topic):
            if (publisher.node_name, publisher.node_namespace) not in self._known_nodes:
                self._node.quit(
                    f"{', '.join(taken)} are already being published on {self._topic}, "
                    f"by {publisher.node_name}. Use another namespace or ROS_DOMAIN_ID"
                )
                return
