"""Inverse kinematics as an arm offers it."""

from __future__ import annotations

from collections.abc import Mapping
from time import perf_counter
from typing import Any, Protocol

import numpy as np

from armik._errors import ArmikError
from armik._types import Array, ArrayLike
from armik.kinematics._velocity import VelocityKinematics
from armik.kinematics.ik import _layout as at
from armik.kinematics.ik._batch import solve_many
from armik.kinematics.ik._explain import outcome
from armik.kinematics.ik._geometry import Geometry
from armik.kinematics.ik._labels import branch_filter
from armik.kinematics.ik._request import complaint, read_count, read_targets, read_tolerance
from armik.kinematics.ik._result import IKBatch, IKResult
from armik.kinematics.ik._solve_entries import follow, solve
from armik.kinematics.ik._solver import DEFAULT_TOLERANCE, TASK_NAMES, Plan
from armik.kinematics.ik._target import BAD_SEED
from armik.model._chain import Chain

Tolerance = float | tuple[float, float] | None

_FLOAT64 = np.dtype(np.float64)
_UNUSED_COUNT = np.empty(1)
_TO_CHOOSE_FROM = 24  # solutions of a redundant arm to look through for one that is wanted
_MEASURE, _REFINE_EACH, _REFINE_IN_TURN = range(3)


class _Obstacles(Protocol):
    def _checker(self, arm: Any) -> Any: ...


def _as_target(result: IKResult) -> tuple[Array, int]:
    """The result's target and its width, to solve it again."""
    if result._call[3]:
        return np.vstack([result._target, [0.0, 0.0, 0.0, 1.0]]), 16
    return result._target[:, 3].copy(), 3


class Kinematics(VelocityKinematics):
    def __init__(self, chain: Chain) -> None:
        super().__init__(chain)
        self._usual_plans: dict[tuple[object, ...], Plan] = {}

    @property
    def method(self) -> str:
        """How a full target is solved, such as ``three parallel axes`` or ``numerical``."""
        return self._geometry.name + (", polished" if self._solver.skewed else "")

    @property
    def method_reason(self) -> str:
        """What in the geometry chose that method."""
        if not self._solver.skewed:
            return self._geometry.reason
        return (
            f"{self._geometry.reason}, to within {1e3 * self._geometry.deviation:.2g} mm at the "
            "tool; each branch is polished on the true chain"
        )

    @property
    def reach(self) -> float:
        """Metres from the shoulder that the tip cannot pass."""
        return self._solver.reach.outer

    @property
    def _geometry(self) -> Geometry:
        return self._solver.geometry

    def ik(
        self,
        target: ArrayLike,
        seed: ArrayLike | Mapping[str, float] | None = None,
        match: str = "auto",
        limits: bool = True,
        scene: _Obstacles | None = None,
        *,
        tolerance: Tolerance = None,
        branch: str = "",
        max_solutions: int | None = None,
    ) -> IKResult:
        """Every solution for a target, nearest the seed first.

        Args:
            target: a 4x4 pose, (x, y, z), (x, y, z, qx, qy, qz, qw), or (x, y) for an arm in the
                xy-plane; metres, in the base frame.
            seed: joints in order, or by name; `home` stands in for what is not given.
            match: ``position``, ``axis``, ``pose``, or ``auto`` for all that the arm can choose.
            limits: whether to keep to the joint limits.
            scene: leave out the solutions that collide in this scene.
            tolerance: (metres, radians) by which a near miss may be off; 0.1 mm and 1 mrad.
            branch: keep only this branch: any parts of a label, joined with ``/``.
            max_solutions: the most to return. A redundant arm gives one unless asked for more.
        """
        # The common cases skip every conversion: the call's overhead is most of its time.
        numbers: Any = target
        if (
            type(numbers) is np.ndarray
            and numbers.shape == (4, 4)
            and numbers.dtype is _FLOAT64
            and numbers.flags.c_contiguous
        ):
            width = 16
        else:
            numbers, width = read_targets(self._solver, target, many=False)
            if width == 7 and not any(numbers.tolist()[3:]):
                numbers, width = numbers[:3], 3
        start: Any = seed
        if start is None:
            start = self._home
        elif not (
            type(start) is np.ndarray
            and start.shape == self._home.shape
            and start.dtype is _FLOAT64
            and start.flags.c_contiguous
        ):
            start = self._seed(seed)
        usual = tolerance is None and max_solutions is None
        key = (match, width, not limits, seed is None)
        plan = self._usual_plans.get(key) if usual and type(match) is str else None
        if plan is None:
            tasks, wanted = self._solver.task(match, width > 3), read_count(max_solutions) or 1
            settings = bool(limits), seed is not None, read_tolerance(tolerance), wanted
            plan = self._solver.plan(tasks, *settings)
            if usual:
                self._usual_plans[key] = plan
        result = self._solve(plan, numbers, width, start)
        if usual and scene is None and branch == "" and plan.fallback is None:
            return result
        return self._narrowed(result, scene, branch, read_count(max_solutions))

    def ik_batch(
        self,
        targets: ArrayLike,
        seeds: ArrayLike | Mapping[str, float] | None = None,
        match: str = "auto",
        limits: bool = True,
        *,
        tolerance: Tolerance = None,
        max_solutions: int | None = None,
        threads: int | None = None,
    ) -> IKBatch:
        """`ik` for a sequence of targets, with one seed for all or one for each.

        Compiled code runs on ``threads`` threads: by default, one for each core.
        """
        solver = self._solver
        numbers, width = read_targets(solver, targets, many=True)
        if seeds is None or isinstance(seeds, Mapping):
            starts = self._seed(seeds or {})
        else:
            starts = self._joints(seeds, "seeds", many=True)
        if starts.ndim == 2 and len(starts) != len(numbers):
            raise ArmikError(f"there are {len(starts)} seeds for {len(numbers)} targets")
        most, threads = read_count(max_solutions), read_count(threads, "threads")
        settings = bool(limits), seeds is not None, read_tolerance(tolerance), most or 1
        tasks = solver.task(match, width > 3)
        plan = solver.plan(tasks, *settings)
        bare = ~numbers[:, 3:].any(axis=1) if width == 7 else np.zeros(0, dtype=bool)
        if bare.any():
            numbers = numbers.copy()
            numbers[bare, 6] = 1.0
        q, counts = solve_many(self._table, plan, numbers, width, starts, threads)
        again = [(at.POSITION, np.flatnonzero(bare))]
        if tasks[1] is not None:
            again.insert(0, (tasks[1], np.flatnonzero(counts == 0)))
        for task, rows in again:
            if len(rows):
                own = starts[rows] if starts.ndim == 2 else starts
                other = solver.plan((task, None), *settings)
                found, counts[rows] = solve_many(
                    self._table, other, numbers[rows], width, own, threads
                )
                room = ((0, 0), (0, max(0, found.shape[1] - q.shape[1])), (0, 0))
                q = np.pad(q, room, constant_values=np.nan)
                q[rows] = np.nan
                q[rows, : found.shape[1]] = found
        if most is not None:
            q, counts = q[:, :most], np.minimum(counts, most)
        return IKBatch(q, counts.astype(np.int64), TASK_NAMES[plan.task])

    def _seed(self, seed: Any) -> Array:
        if isinstance(seed, Mapping):
            seed = {**dict(zip(self.joint_names, self._home)), **seed}
        return self._joints(seed, "the seed")

    def _solve(self, plan: Plan, target: Array, width: int, seed: Array) -> IKResult:
        result = IKResult()
        compiled = solve.compiled
        work: Any
        if compiled is not None:
            work, q = plan.blank.array.copy(), np.empty(plan.shape)
            chain, table = self._table.array, plan.table.array
            count = compiled(chain, table, target, width, seed, 0, 1, work, q, _UNUSED_COUNT)
            result.q = q[:count]
        else:
            started, n = perf_counter(), plan.shape[1]
            work, out = plan.blank.values.copy(), [0.0] * (plan.shape[0] * n)
            inputs = target.ravel().tolist(), width, seed.tolist(), 0, 1
            count = solve.plain(self._table.values, plan.table.values, *inputs, work, out, [0.0])
            result.q = np.array(out[: count * n], _FLOAT64).reshape(-1, n)
            solve.count_plain_time(perf_counter() - started)
        if count < 0:
            if count == BAD_SEED:
                self._seed(seed)
            raise complaint(count, target, "the target")
        result._call = (self, plan, work, width > 3)
        return result

    def _solve_again(
        self, result: IKResult, *, limits: bool, task: int | None = None, wanted: int = 1
    ) -> IKResult:
        _, plan, work, _ = result._call
        seeded = bool(plan.table.values[at.SEEDED])
        tasks = (plan.task if task is None else task, None)
        plan = self._solver.plan(tasks, limits, seeded, plan.tolerance, wanted)
        seed = np.array(work[at.SEED : at.SEED + plan.shape[1]])
        return self._solve(plan, *_as_target(result), seed)

    def _narrowed(
        self, result: IKResult, scene: _Obstacles | None, branch: str, most: int | None
    ) -> IKResult:
        """The result without the solutions that the caller does not want."""
        if scene is not None and not hasattr(scene, "_checker"):
            raise ArmikError(f"scene must be an armik.Scene, not {scene!r:.80}")
        plan = result._call[1]
        if not len(result) and plan.fallback is not None:
            task, wanted = plan.fallback, most or 1
            result = self._solve_again(result, limits=plan.limits, task=task, wanted=wanted)
            plan = result._call[1]
        kept, free = self._wanted(result, scene, branch)
        if plan.redundant:
            most = most or 1
            if len(free) < len(result):
                result = self._widened(result, scene, branch, most)
                kept, free = self._wanted(result, scene, branch)
        result._cut_short = most is not None and len(free) > most
        if len(free[:most]) < len(result):
            result._kept = free[:most]
            result.q = result.q[result._kept]
        if kept and not free:
            every = "every solution found" if plan.redundant else "every solution"
            contact = next(iter(kept.values()))
            result._refusal = "collision", f"{every} collides; in the nearest, {contact}"
        elif branch and not kept:
            result._refusal = outcome(result, branch)
        return result

    def _wanted(
        self, result: IKResult, scene: _Obstacles | None, branch: str
    ) -> tuple[dict[int, object], list[int]]:
        """The rows on the branch, each with its contact or None, and those that have none."""
        rows = list(range(len(result)))
        if branch != "":
            rows = np.flatnonzero(branch_filter(branch, self._solver.parts, result._codes)).tolist()
        if scene is None:
            return dict.fromkeys(rows), rows
        checker = scene._checker(self)
        kept = {i: checker.contact(result.q[i]) for i in rows}
        return kept, [i for i, contact in kept.items() if contact is None]

    def _widened(
        self, result: IKResult, scene: _Obstacles | None, branch: str, most: int
    ) -> IKResult:
        """A redundant arm's result with more to choose from."""
        plan = result._call[1]
        if most == 1 and self._solver.parts and plan.task != self._geometry.task:
            # The other elbow, with the tool turned as it is, is what "that branch" means to people.
            pose = self.fk(result.q[0])
            for q in self.ik(pose, result.q[0], "auto", plan.limits, scene, branch=branch).q[:1]:
                seeded = self._solver.plan((plan.task, None), plan.limits, True, plan.tolerance, 1)
                other = self._solve(seeded, *_as_target(result), q.copy())
                if 0 < len(other) == len(self._wanted(other, scene, branch)[1]):
                    return other
        return self._solve_again(result, limits=plan.limits, wanted=most + _TO_CHOOSE_FROM)

    def _resolve_match(self, match: str, has_orientation: bool) -> str:
        """What `ik` will report as matched."""
        return TASK_NAMES[self._solver.task(match, has_orientation)[0]]

    def _follow(
        self, poses: Array, start: Array, matched: str, limits: bool
    ) -> tuple[Array, Array, Array]:
        """Joints for each pose by continuation, with their errors in position and matched angle.

        One ``start`` begins a chain in which each pose is solved from the one before. With a row
        for each pose, each is solved from its own.
        """
        q = np.array(np.broadcast_to(start, (len(poses), len(self._home))), dtype=float, order="C")
        mode = _REFINE_IN_TURN if np.ndim(start) == 1 else _REFINE_EACH
        return q, *self._run_follow(q, poses, matched, limits, mode)

    def _miss(self, q: Array, poses: Array, matched: str) -> tuple[Array, Array]:
        """The errors of each row of ``q``, in position and matched angle."""
        return self._run_follow(
            np.array(q, dtype=float, order="C"), poses, matched, False, _MEASURE
        )

    def _run_follow(
        self, q: Array, poses: Array, matched: str, limits: bool, mode: int
    ) -> tuple[Array, Array]:
        poses = np.ascontiguousarray(poses, dtype=float)
        if poses.shape != (len(q), 4, 4) or q.shape[1:] != self._home.shape:
            raise ArmikError(f"joints of shape {q.shape} do not go with poses of {poses.shape}")
        tasks = self._solver.task(matched, True)
        plan = self._solver.plan(tasks, bool(limits), True, DEFAULT_TOLERANCE, 1)
        misses = np.empty((len(q), 2))
        follow(self._table, plan.table, poses, len(q), mode, q, misses)
        return misses[:, 0], misses[:, 1]
