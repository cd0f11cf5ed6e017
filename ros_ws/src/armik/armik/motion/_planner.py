"""The planner: a request in, a checked trajectory or a refusal out."""

from __future__ import annotations

import functools
import logging
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ParamSpec

import numpy as np

from armik._errors import ArmikError
from armik._types import Array, ArrayLike
from armik.collision import Scene
from armik.model._frames import chain_size
from armik.motion import _joint_moves, _requests, _stop, _stream
from armik.motion._guard import OUTSIDE_ALLOWED, Guard
from armik.motion._limits import MotionLimits
from armik.motion._plan import Pace, Plan, Refusal
from armik.motion._solutions import label_at, solutions
from armik.motion._tool_moves import ToolMove
from armik.motion._tool_path import Circle, Polyline, without_spin
from armik.motion._trajectory import State, Trajectory

if TYPE_CHECKING:
    from armik._arm import Arm

    Joints = ArrayLike | Mapping[str, float]
    Start = Joints | State

_Arguments = ParamSpec("_Arguments")
_MOST_NEAR_MISSES = 1000  # waypoints that are looked at for being just out of reach


def _refusing(method: Callable[_Arguments, Plan]) -> Callable[_Arguments, Plan]:
    @functools.wraps(method)
    def planned(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> Plan:
        try:
            return method(*arguments, **options)
        except Refusal as refusal:
            return Plan(refusal.status, refusal.message)

    return planned


class Planner:
    """Plans an arm's moves within its limits, and clear of itself and of the ``scene``.

    ``limits`` is a `MotionLimits`, or the path of a ``joint_limits.yaml``. ``speed_scale`` is the
    share of the velocity, acceleration and jerk limits that moves use unless they name their own.
    ``warn`` is told once if a limit is missing; by default that is logged.

    Each move begins at ``start``: joint values at rest, or a `State`. Targets are what `Arm.ik`
    takes. An option that is 0 is not given. Malformed input raises `ArmikError`; a move that
    cannot be made gives a `Plan` that says why.
    """

    __module__ = "armik.motion"

    def __init__(
        self,
        arm: Arm,
        limits: MotionLimits | str | os.PathLike[str] | None = None,
        scene: Scene | None = None,
        *,
        speed_scale: float | None = None,
        check_collisions: bool = True,
        check_efforts: bool = True,
        warn: Callable[[str], object] | None = None,
    ) -> None:
        self.arm = arm
        self.limits = limits if isinstance(limits, MotionLimits) else MotionLimits(arm, limits)
        if self.limits.joint_names != arm.joint_names:
            raise ArmikError(
                f"the limits are for other joints: {', '.join(self.limits.joint_names)}"
            )
        if not isinstance(scene, Scene | None):
            raise ArmikError(f"scene must be a Scene, as from Scene.load, not {scene!r:.60}")
        self.scene = Scene() if scene is None else scene
        self.speed_scale = self.limits.speed_scale
        self.speed_scale = self._pace(speed_scale).scale
        self._size = chain_size(arm._chain)
        self._guard = Guard(
            arm,
            self.limits,
            self.scene if check_collisions else None,
            check_efforts and bool(np.isfinite(self.limits.effort).any()) and arm.has_inertias,
            self.limits.lower,
            self.limits.upper,
        )
        if self.limits.warning:
            (warn or logging.getLogger("armik").warning)(f"{arm.name}: {self.limits.warning}")

    @_refusing
    def move_to_joints(
        self, start: Start, target: Joints, *, speed_scale: float = 0.0, duration: float = 0.0
    ) -> Plan:
        """All joints arrive together, in ``duration`` seconds or more. Unnamed joints stay."""
        state, pace = _requests.start_state(self.arm, start), self._pace(speed_scale, 0, duration)
        goal = _requests.joint_goal(self.arm, target, state.position)
        guard = self._guard_from(state)
        # A joint that rests outside its limits may stay there, but may not be sent there.
        stays = np.abs(goal - state.position) <= 1e-6
        moved = np.where(stays, np.clip(goal, self.limits.lower, self.limits.upper), goal)
        if not self._guard.inside(moved):
            raise Refusal("joint_limits", f"the target has {self._guard.describe_excess(moved)}")
        goal = np.clip(goal, guard.lower, guard.upper)
        return _planned(_joint_moves.move(guard, state, goal, pace))

    @_refusing
    def move_to_pose(
        self,
        start: Start,
        target: ArrayLike,
        *,
        match: str = "auto",
        branch: str = "",
        straight: bool = False,
        speed_scale: float = 0.0,
        tool_speed: float = 0.0,
        duration: float = 0.0,
    ) -> Plan:
        """To the nearest solution or the named branch: by a joint move, or in a straight line."""
        state = _requests.start_state(self.arm, start)
        pace = self._pace(speed_scale, tool_speed, duration)
        pose, oriented = _requests.target_pose(target, "the target")
        matched = self._matched(match, oriented, branch)
        guard = self._guard_from(state)
        if straight:
            return self._line(guard, state, pose, matched, branch, pace)
        q, labels = solutions(guard, pose, state.position, matched, branch)
        trajectory = _joint_moves.move(guard, state, q[0], pace)
        return _planned(trajectory, labels[0], matched)

    @_refusing
    def follow_path(
        self,
        start: Start,
        waypoints: Sequence[ArrayLike] | Array,
        *,
        blend_radius: float = 0.0,
        match: str = "auto",
        branch: str = "",
        speed_scale: float = 0.0,
        tool_speed: float = 0.0,
    ) -> Plan:
        """A joint move to the first waypoint, and straight lines from there through the rest."""
        state, pace = _requests.start_state(self.arm, start), self._pace(speed_scale, tool_speed)
        radius = _requests.amount(blend_radius, "blend_radius")
        poses, oriented = _requests.waypoint_poses(waypoints, match)
        matched = self._matched(match, oriented, branch)
        guard = self._guard_from(state)
        refusals = []
        for corners in self._with_near_misses(poses, state.position, matched):
            move = ToolMove(
                guard, self._polyline(corners, matched, radius), matched, pace, self._size
            )
            try:
                return self._on_path(move.with_approach(state, branch), matched)
            except Refusal as refusal:
                refusals.append(refusal)
        raise refusals[0]

    @_refusing
    def draw_circle(
        self,
        start: Start,
        center: ArrayLike,
        radius: float,
        normal: ArrayLike = (0.0, 0.0, 1.0),
        *,
        match: str = "auto",
        branch: str = "",
        speed_scale: float = 0.0,
        tool_speed: float = 0.0,
    ) -> Plan:
        """A joint move to the circle's nearest point, and once round it, anticlockwise.

        The tool keeps the orientation that it has at ``start``, in the parts that are matched.
        """
        state, pace = _requests.start_state(self.arm, start), self._pace(speed_scale, tool_speed)
        middle, up = _requests.point(center, "center"), _requests.point(normal, "normal")
        up = up / np.abs(up).max() if up.any() else np.array([0.0, 0.0, 1.0])
        length = _requests.amount(radius, "radius", 1e-5)
        if not length:
            raise ArmikError("radius must be above 0")
        matched = self._matched(match, True, branch)
        pivot = None
        if "pitch" in matched or "roll" in matched:
            pivot = (np.array(self.arm._geometry.origin), np.array(self.arm._geometry.frame[2]))
        circle = Circle(middle, length, up / np.linalg.norm(up), self.arm.fk(state.position), pivot)
        move = ToolMove(self._guard_from(state), circle, matched, pace, self._size)
        try:
            return self._on_path(move.with_approach(state, branch), matched)
        except Refusal as refusal:
            if matched != "position":
                refusal.message += ". The tool keeps its orientation, unless match is position"
            raise

    @_refusing
    def track(
        self, start: Start, target: ArrayLike, *, match: str = "auto", speed_scale: float = 0.0
    ) -> Plan:
        """Head for the latest target of a stream. It never changes branch or takes a whole turn."""
        state, pace = _requests.start_state(self.arm, start), self._pace(speed_scale)
        pose, oriented = _requests.target_pose(target, "the target")
        matched = self._matched(match, oriented)
        guard = self._guard_from(state)
        goal, label = _stream.goal_for(guard, state, pose, matched, self._size)
        return _planned(_stream.pursue(guard, state, goal, pace.scale), label, matched)

    def stop(self, start: Start) -> Plan:
        """Brake within the full limits, along the running path where that can be done."""
        state = _requests.start_state(self.arm, start)
        trajectory, manner = _stop.stop(self._widened(state), state)
        return Plan("ok", f"{manner}: at rest in {trajectory.duration:.2f} s", trajectory)

    def _line(
        self, guard: Guard, state: State, pose: Array, matched: str, branch: str, pace: Pace
    ) -> Plan:
        braking, here = None, state.position
        if not state.at_rest:
            braking = _stop.stop(guard, state)[0]
            here = braking.positions[-1]
            pace = pace._replace(least_time=max(pace.least_time - braking.duration, 0.0))
        refusals = []
        for (end,) in self._with_near_misses(pose[None], here, matched):
            line = self._polyline(np.array([self.arm.fk(here), end]), matched, 0.0)
            try:
                trajectory = ToolMove(guard, line, matched, pace, self._size).from_here(
                    here, branch
                )
                return self._on_path(braking.then(trajectory) if braking else trajectory, matched)
            except Refusal as refusal:
                refusals.append(refusal)
        at_end = self.arm.ik(pose, here, matched, False)
        if at_end.status == "unreachable":
            raise Refusal("unreachable", f"{at_end.message}; {refusals[0].message.split(': ')[0]}")
        raise refusals[0]

    def _with_near_misses(self, poses: Array, seed: Array, matched: str) -> Iterator[Array]:
        """The poses; and then, if any is just out of reach, with the nearest that the arm has."""
        yield poses
        if len(poses) > _MOST_NEAR_MISSES:
            return
        nearest = poses.copy()
        for pose in nearest:
            result = self.arm.ik(pose, seed, matched)
            if not len(result):
                return
            seed = result.q[0]
            if np.max(self.arm._miss(seed[None], pose[None], matched)) > 1e-8:
                pose[:] = self.arm.fk(seed)
        if (nearest != poses).any():
            yield nearest

    def _polyline(self, poses: Array, matched: str, blend_radius: float) -> Polyline:
        if matched == "position":
            poses = poses.copy()
            poses[:, :3, :3] = np.eye(3)
        elif matched == "axis":
            poses = without_spin(poses)
        return Polyline(poses, self._size / 4, blend_radius)

    def _on_path(self, trajectory: Trajectory, matched: str) -> Plan:
        return _planned(trajectory, label_at(self.arm, trajectory.positions[-1], matched), matched)

    def _matched(self, match: str, oriented: bool, branch: str = "") -> str:
        matched = self.arm._resolve_match(match, oriented)
        if branch:  # an unknown one is the caller's mistake, whether or not the move is possible
            self.arm.ik(self.arm.fk(self.arm.home), None, matched, branch=branch)
        return matched

    def _pace(self, scale: float | None, tool_speed: float = 0.0, duration: float = 0.0) -> Pace:
        return Pace(
            _requests.amount(scale, "speed_scale", _requests.LEAST_SPEED, 1.0) or self.speed_scale,
            _requests.amount(tool_speed, "tool_speed", _requests.LEAST_SPEED),
            _requests.amount(duration, "duration"),
        )

    def _widened(self, state: State) -> Guard:
        lower, upper = self.limits.lower, self.limits.upper
        q = state.position
        return replace(self._guard, lower=np.minimum(lower, q), upper=np.maximum(upper, q))

    def _guard_from(self, state: State) -> Guard:
        q = state.position
        inside = np.clip(q, self.limits.lower, self.limits.upper)
        far = np.abs(q - inside) > np.take(OUTSIDE_ALLOWED, self.limits._slides.astype(int))
        if far.any():
            raise Refusal(
                "joint_limits",
                f"the arm has {self._guard.describe_excess(np.where(far, q, inside))}, which is "
                "too far to move back from; check that the description is this arm's",
            )
        return self._widened(state)


def _planned(trajectory: Trajectory, label: str = "", matched: str = "") -> Plan:
    return Plan("ok", f"a move of {trajectory.duration:.2f} s", trajectory, label, matched)
