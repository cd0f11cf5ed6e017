"""What `Arm.ik` and `Arm.ik_batch` return."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from armik._types import Array
from armik.kinematics.ik import _layout as at
from armik.kinematics.ik._labels import has_singular_part, labels_of
from armik.kinematics.ik._solver import TASK_NAMES, Plan

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from armik.kinematics._kinematics import Kinematics


class IKResult:
    """The solutions of one target, nearest the seed first.

    All but ``q`` is worked out when it is first read. The errors come from forward kinematics of
    the returned joints, so they are the true ones.
    """

    q: Array
    """(k, n) joints; k is 0 when there is no solution."""

    _call: tuple[Kinematics, Plan, Any, bool]  # the arm, the plan, the work buffer, oriented
    _kept: list[int] | None = None  # where a branch, a scene or a count left some out
    _cut_short = False
    _refusal: tuple[str, str] | None = None

    def __len__(self) -> int:
        return len(self.q)

    def __repr__(self) -> str:
        return f"<IKResult {self.status}: {self.message}>"

    @cached_property
    def _found(self) -> Array:
        """The solver's rows, in order. They are its own, so changing ``q`` does not alter them."""
        _, plan, work, _ = self._call
        n, count = plan.shape[1], int(work[at.COUNT])
        first, stride = at.SEED + 2 * n, n + at.ROW_EXTRA
        rows = np.reshape(work[first : first + count * stride], (count, stride))
        return rows[np.argsort(rows[:, n + at.RANK], kind="stable")]

    @property
    def _rows(self) -> Array:
        return self._found if self._kept is None else self._found[self._kept]

    @property
    def _joints(self) -> Array:
        return self._rows[:, : -at.ROW_EXTRA]

    @cached_property
    def _codes(self) -> list[int]:
        arm, plan = self._call[:2]
        if not plan.closed_form:
            return [arm._solver.code_of(q) for q in self._found[:, : -at.ROW_EXTRA]]
        return [int(code) for code in self._found[:, at.CODE - at.ROW_EXTRA]]

    @property
    def _target(self) -> Array:
        """The top three rows of the pose, with the rotation made exact."""
        return np.reshape(self._call[2][at.TARGET : at.SEED], (3, 4))

    @cached_property
    def labels(self) -> list[str]:
        """Unique names such as ``shoulder_front/elbow_up/wrist_unflipped``, or ``solution_1``."""
        labels = labels_of(self._codes)
        return labels if self._kept is None else [labels[i] for i in self._kept]

    @cached_property
    def singular(self) -> NDArray[np.bool_]:
        """Whether each solution is on a singularity."""
        arm, plan = self._call[:2]
        codes = self._rows[:, at.CODE - at.ROW_EXTRA]
        flags = np.array([has_singular_part(int(code)) for code in codes], dtype=bool)
        if len(flags) and not (
            plan.guaranteed and plan.table.values[at.FAMILY] < at.COUPLED_SPHERICAL
        ):
            flags |= arm._weakest_gain(self._joints, plan.task) < 1e-6
        return flags

    @cached_property
    def _reached(self) -> Array:
        return self._call[0].fk(self._joints)

    @cached_property
    def position_error(self) -> Array:
        """Metres from the target, for each solution."""
        shift = self._reached[:, :3, 3] - self._target[:, 3]
        return np.asarray(np.sqrt((shift * shift).sum(axis=1)))

    @cached_property
    def orientation_error(self) -> Array:
        """Radians from the target's orientation, matched or not; 0 if the target has none."""
        if not self._call[3]:
            return np.zeros(len(self._rows))
        turn = self._reached[:, :3, :3] @ self._target[:, :3].T
        skew = turn - turn.transpose(0, 2, 1)
        sine = np.sqrt(0.5 * (skew * skew).sum(axis=(1, 2)))
        return np.asarray(np.arctan2(sine, turn.trace(axis1=1, axis2=2) - 1.0))

    @property
    def matched(self) -> str:
        """``position``, ``axis``, ``pose``, or the position and more, as in ``position+pitch``."""
        return TASK_NAMES[self._call[1].task]

    @property
    def complete(self) -> bool:
        """True only where the method guarantees that no branch is missing."""
        _, plan, work, _ = self._call
        return plan.guaranteed and bool(work[at.COMPLETE]) and not self._cut_short

    @cached_property
    def _outcome(self) -> tuple[str, str]:
        from armik.kinematics.ik._explain import outcome

        return self._refusal or outcome(self)

    @property
    def status(self) -> str:
        """``ok``, ``unreachable``, ``joint_limits``, ``collision`` or ``not_found``."""
        return "ok" if len(self._rows) else self._outcome[0]

    @property
    def message(self) -> str:
        """What was found, or why nothing was."""
        return self._outcome[1]


@dataclass(frozen=True, eq=False)
class IKBatch:
    """The solutions of many targets, each nearest its seed first."""

    q: Array
    """(N, k_max, n), padded with NaN."""
    count: NDArray[np.int64]
    """(N,) how many solutions each target has."""
    matched: str
    """What was matched of the targets that have an orientation."""

    def __len__(self) -> int:
        return len(self.count)
