"""Inverse kinematics under a planner's rules."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from armik._types import Array, ArrayLike
from armik.motion._guard import Guard
from armik.motion._plan import Refusal

if TYPE_CHECKING:
    from armik._arm import Arm

_SEVERAL = 16


def solutions(
    guard: Guard, target: ArrayLike, seed: Array, match: str, branch: str, several: bool = False
) -> tuple[Array, list[str], str]:
    """The joints that meet the target, nearest first, their labels, and what they match."""
    arm = guard.arm
    narrowed = (guard.lower > arm.lower).any() or (guard.upper < arm.upper).any()
    most = _SEVERAL if several or narrowed else None
    result = arm.ik(target, seed, match, True, guard.scene, branch=branch, max_solutions=most)
    if not len(result):
        raise Refusal(result.status, result.message)
    if not narrowed:
        return result.q, list(result.labels), result.matched
    turn = 2 * math.pi
    fewest, last = (
        np.ceil((guard.lower - result.q) / turn),
        np.floor((guard.upper - result.q) / turn),
    )
    q = result.q + turn * np.where((fewest <= last) & guard.periodic, np.clip(0, fewest, last), 0)
    order = [
        i for i in np.linalg.norm(q - seed, axis=1).argsort(kind="stable") if guard.inside(q[i])
    ]
    if not order:
        raise Refusal("joint_limits", f"the nearest solution has {guard.describe_excess(q[0])}")
    return q[order], [result.labels[i] for i in order], result.matched


def label_at(arm: Arm, q: Array, matched: str) -> str:
    """The branch that these joints are on."""
    result = arm.ik(arm.fk(q), q, matched, False)
    return str(result.labels[0]) if len(result) else ""
