"""Many goals from several clients at once."""

import collections
import math
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from action_msgs.msg import GoalStatus
from dds import FULL, Goal, result_of, wait_until
from rclpy.action import ActionClient
from rclpy.qos import QoSProfile
from simulated_robot import Robot, assert_no_steps, assert_within_limits, joints, pose

from armik_interfaces.action import MoveToJoints, MoveToPose

CLIENTS = 4
# Each client is sent the others' replies too, and in a short queue they would push its own out.
QUEUES = {
    f"{kind}_service_qos_profile": QoSProfile(depth=1000) for kind in ("goal", "result", "cancel")
}
ROUNDS, GOALS = (5, 200) if FULL else (2, 60)


def random_goal(random):
    """A goal, and the statuses that it may end with."""
    moved = {"ok", "preempted", "canceled"}
    return [
        (joints(*random.uniform(-1.5, 1.5, 2)), moved),
        (MoveToPose.Goal(target=pose(*random.uniform(0.2, 0.4, 2))), moved),
        (joints(math.nan, 0.0), {"invalid_request", "canceled"}),
        (MoveToPose.Goal(target=pose(0.3, 0.3, frame="moon")), {"invalid_request"}),
        (MoveToPose.Goal(target=pose(2.0, 0.0)), {"unreachable", "canceled"}),
    ][random.choice(5, p=[0.35, 0.35, 0.1, 0.1, 0.1])]


def client(executor, servers, seed):
    random, sent = np.random.default_rng(seed), []
    for _ in range(GOALS // CLIENTS):
        goal, allowed = random_goal(random)
        sent.append((Goal(executor, servers[type(goal)], goal), allowed))
        if random.random() < 0.1:
            sent[-1][0].cancel()
        if len(sent) > 3:
            sent[-4][0].result()
        time.sleep(random.uniform(0.0, 0.05))
    for goal, allowed in sent:
        result = goal.result()
        assert result.status in allowed, result.message
        assert (goal.future.result().status == GoalStatus.STATUS_SUCCEEDED) == result.success
    return [goal.result().status for goal, _ in sent]


def resident_megabytes(process):
    return int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) * 4096 / 1e6


def test_each_goal_gets_exactly_one_result_and_memory_stays_flat(graph):
    robot = Robot(graph)
    robot.start_sim(lag=0.03)
    robot.start_controller(state_timeout=10.0)
    robot.record()
    robot.wait_until_ready()
    actions = {MoveToJoints: "move_to_joints", MoveToPose: "move_to_pose"}
    executor = graph.node.executor

    def connect():
        return {
            action.Goal: ActionClient(graph.node, action, name, **QUEUES)
            for action, name in actions.items()
        }

    clients = [result_of(executor.create_task(connect), "a client") for _ in range(CLIENTS)]
    for servers in clients:
        for server in servers.values():
            wait_until(server.server_is_ready, "an action")

    def results_logged():
        return sum(robot.controller.log.count(f": {name}: ") for name in actions.values())

    before, statuses, memory = results_logged(), collections.Counter(), []
    for turn in range(ROUNDS):
        with ThreadPoolExecutor(CLIENTS) as pool:
            seeds = [[turn, index] for index in range(CLIENTS)]
            for ended in pool.map(client, [executor] * CLIENTS, clients, seeds):
                statuses.update(ended)
        memory.append(resident_megabytes(robot.controller))
    print(dict(statuses), "MB after each round:", memory)
    assert results_logged() - before == statuses.total() == ROUNDS * GOALS
    assert {"preempted", "invalid_request", "unreachable"} <= set(statuses)
    assert memory[-1] - memory[0] < 5.0
    robot.arrive(joints(0.1, 0.2))
    assert_within_limits(robot.sent)
    assert_no_steps(robot.sent)
