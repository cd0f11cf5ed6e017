"""Blocking calls to services and actions, each with a time-out, from a context of their own."""

from __future__ import annotations

import atexit
import threading
import time
import uuid
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

import rclpy
from rclpy.action import ActionClient
from rclpy.exceptions import InvalidNamespaceException
from rclpy.executors import SingleThreadedExecutor
from rclpy.task import Future

from armik import ArmikError

POLL = 0.02  # s
PLANNING_TIME = 120.0  # s that a live node may take over a long path before its first feedback


class ArmClientError(ArmikError):
    """``status`` is the node's, or ``timeout``. ``result`` is the node's reply, if one came."""

    __module__ = "armik_ros"

    def __init__(self, status: str, message: str, result: Any = None) -> None:
        super().__init__(f"{status}: {message}")
        self.status, self.message, self.result = status, message, result


class Connection:
    def __init__(self, namespace: str, timeout: float, domain_id: int | None) -> None:
        self.timeout = timeout
        self._context = rclpy.Context()
        self._context.init(args=[], domain_id=domain_id)
        try:
            self.node = rclpy.create_node(
                f"armik_client_{uuid.uuid4().hex[:8]}",
                namespace=f"/{namespace.strip('/')}",
                context=self._context,
                enable_rosout=False,
                start_parameter_services=False,
            )
        except InvalidNamespaceException as error:
            self._context.shutdown()
            raise ArmikError(str(error)) from None
        self._actions: list[ActionClient] = []
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.closed = False
        self._spinner = threading.Thread(target=self._spin, name="armik-client", daemon=True)
        self._spinner.start()
        atexit.register(self.close)  # Python aborts if it exits while a thread waits in rclpy

    @property
    def alive(self) -> bool:
        return not self.closed and bool(self._context.ok())

    def action(self, kind: Any, name: str) -> ActionClient:
        self._actions.append(ActionClient(self.node, kind, name))
        return self._actions[-1]

    def close(self) -> None:
        if self.closed:
            return
        self.closed = True
        atexit.unregister(self.close)
        self._executor.shutdown()
        self._spinner.join()
        for action in self._actions:
            action.destroy()
        self.node.destroy_node()
        self._context.try_shutdown()

    def _spin(self) -> None:
        try:
            while self.alive:
                self._executor.spin_once(0.5)
        except Exception:
            if self.alive:  # else rclpy only says, in one of several ways, that it is shut down
                raise

    def call(self, client: Any, request: Any, name: str, node: str) -> Any:
        self.find(client.service_is_ready, name, node)
        future = client.call_async(request)
        if not self._wait(future, self.timeout):
            client.remove_pending_request(future)
            raise ArmClientError("timeout", f"{name} gave no answer in {self.timeout:g} s")
        return future.result()

    def act(
        self,
        client: ActionClient,
        goal: Any,
        name: str,
        timeout: float | None,
        on_progress: Callable[[Any], None] | None,
    ) -> Any:
        """The goal's result. Whatever ends the wait early, Ctrl-C included, cancels the goal."""
        feedback: SimpleQueue[Any] = SimpleQueue()
        sent = client.send_goal_async(goal, lambda message: feedback.put(message.feedback))
        try:
            if not self._wait(sent, self.timeout):
                raise ArmClientError("timeout", f"{name} took no goal in {self.timeout:g} s")
            if not sent.result().accepted:
                raise ArmClientError("not_ready", f"{name} rejected the goal")
            result = sent.result().get_result_async()
            began = heard = time.monotonic()
            silence = max(PLANNING_TIME, self.timeout)
            while self._check_alive():
                time.sleep(POLL)
                now = time.monotonic()
                while not feedback.empty():
                    heard, silence, progress = now, self.timeout, feedback.get()
                    if on_progress:
                        on_progress(progress)
                if result.done():
                    break
                if timeout is not None and now - began > timeout:
                    raise ArmClientError("timeout", f"{name} took over {timeout:g} s; canceled")
                gone = now - heard > self.timeout and not client.server_is_ready()
                if gone or now - heard > silence:
                    raise ArmClientError(
                        "timeout",
                        f"trajectory_controller has been silent for {now - heard:.0f} s. If it has "
                        "died, the arm runs its last trajectory to the end",
                    )
            return result.result().result
        except BaseException:
            try:
                self._cancel(sent)
            except Exception:
                if self.alive:
                    raise
            raise

    def _cancel(self, sent: Future) -> None:
        if not sent.done():
            # A goal that is taken late must not move the arm after we have given up on it.
            sent.add_done_callback(lambda done: done.result().cancel_goal_async())
            if not self._wait(sent, 1.0):
                return
        if sent.result().accepted:
            self._wait(sent.result().cancel_goal_async(), 1.0)

    def find(self, is_ready: Callable[[], bool], name: str, node: str) -> None:
        deadline = time.monotonic() + self.timeout
        while self._check_alive() and not is_ready():
            if time.monotonic() > deadline:
                nodes = self.node.get_node_names_and_namespaces()
                others = sorted(space for found, space in nodes if found == node)
                raise ArmClientError(
                    "not_ready",
                    f"no {self.node.resolve_service_name(name)} appeared in {self.timeout:g} s. "
                    + (
                        f"There is a {node} in the namespace {', '.join(others)}"
                        if others
                        else f"Is {node} running, with the same ROS_DOMAIN_ID?"
                    ),
                )
            time.sleep(POLL)

    def _wait(self, future: Future, timeout: float) -> bool:
        self._check_alive()
        if future.done():
            return True
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        done.wait(timeout)
        return bool(future.done())

    def _check_alive(self) -> bool:
        if not self.alive:
            raise ArmClientError("not_ready", "this client is closed, or ROS has been shut down")
        return True
