"""Push on a simulated arm that a spring holds, and let go. It starts both nodes itself:

scripts/with-ros python examples/impedance_push.py [ARM]
"""

import contextlib
import json
import os
import subprocess
import sys
import time

import numpy as np
import rclpy
from ament_index_python.packages import get_package_prefix
from geometry_msgs.msg import WrenchStamped
from sensor_msgs.msg import JointState

import armik

ARM = sys.argv[1] if len(sys.argv) > 1 else "pendulum_2dof"
STIFFNESS, FORCE = 100.0, 1.0  # N/m, and N along x
NAMESPACE = f"/impedance_push_{os.getpid()}"  # apart from any real robot

arm = armik.load(ARM)
states: list[JointState] = []


def start(name: str, **parameters: object) -> None:
    """The same as ``ros2 run armik_ros NAME``."""
    command = [f"{get_package_prefix('armik_ros')}/lib/armik_ros/{name}"]
    command += ["--ros-args", "-r", f"__ns:={NAMESPACE}"]
    for key, value in parameters.items():
        command += ["-p", f"{key}:={json.dumps(value)}"]
    process = cleanup.enter_context(subprocess.Popen(command))
    cleanup.callback(process.terminate)


def settle(force: float) -> np.ndarray:
    """Push until the arm is driven by efforts and its tool has stood still for a second."""
    message = WrenchStamped()
    message.wrench.force.x = force
    deadline, places = time.monotonic() + 60, []
    while len(places) < 12 or np.ptp(places[-10:], axis=0).max() > 5e-5:
        if time.monotonic() > deadline:
            sys.exit("the arm did not come to rest under the spring")
        push.publish(message)
        time.sleep(0.1)
        rclpy.spin_once(node, timeout_sec=0.1)
        if states and (state := states.pop()).effort:
            places.append(arm.fk(dict(zip(state.name, state.position)))[:3, 3])
    return places[-1]


with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as cleanup:
    start("sim_arm", arm=ARM, rate=500)
    start(
        "impedance_controller",
        arm=ARM,
        controller="effort_controller",
        gravity_compensation=True,
        stiffness=STIFFNESS,
        state_timeout=2.0,  # a simulated arm waits while the computer is busy
    )
    rclpy.init(signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
    node = rclpy.create_node("hand", namespace=NAMESPACE)
    cleanup.callback(rclpy.try_shutdown)
    node.create_subscription(JointState, "joint_states", states.append, 1)
    push = node.create_publisher(WrenchStamped, "sim_arm/push", 1)

    rest = settle(0.0)
    moved = 1e3 * (settle(FORCE) - rest)[0]
    print(f"pushed with {FORCE:g} N: {moved:.2f} mm along x; F/K is {1e3 * FORCE / STIFFNESS:g} mm")
    print(f"let go: {1e3 * np.linalg.norm(settle(0.0) - rest):.2f} mm from where it began")
