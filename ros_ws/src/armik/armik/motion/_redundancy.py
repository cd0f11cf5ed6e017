"""What an arm with joints to spare does with them along a path.

It first takes the shortest steps. If those fail, it tries drifts: each is added to the seed of the
next node, and solving that node leaves only the part of it that does not move the tool.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from armik._types import Array
from armik.motion._guard import Guard
from armik.motion._tracing import Tracer

if TYPE_CHECKING:
    from armik._arm import Arm
    from armik.motion._tracing import Drift

_ORIENTATION_COUNT = {"pose": 3, "axis": 2}
_GOALS = 6  # how many solutions of the path's end are aimed at


def is_redundant(arm: Arm, matched: str) -> bool:
    bent = arm.home + np.linspace(0.3, 0.7, len(arm.home))
    position = np.linalg.matrix_rank(arm.jacobian(bent)[:3], tol=1e-4 * arm.reach)
    return bool(len(bent) > position + _ORIENTATION_COUNT.get(matched, matched.count("+")))


def drifts(guard: Guard, tracer: Tracer, start: Array) -> Iterator[Drift]:
    path = tracer.path
    for gain in (3.0, 15.0):
        yield _from_limits(guard, gain / tracer.size)
    if len(path.halts) > 20:
        return
    end = path.poses(path.halts[-1:])[0]
    for goal in guard.arm.ik(end, start, tracer.matched, max_solutions=_GOALS).q:
        for eagerness in (1.0, 4.0):
            yield _toward(goal, eagerness, path.length, _from_limits(guard, 6.0 / tracer.size))


def _from_limits(guard: Guard, gain: float) -> Drift:
    """Away from the limits, and the more so the nearer they are."""
    width = np.clip((guard.upper - guard.lower) / 10, 1e-6, 0.4)

    def drift(q: Array, _: float) -> Array:
        low, high = np.maximum(q - guard.lower, 0.0), np.maximum(guard.upper - q, 0.0)
        return np.asarray(gain * 5 * width * (np.exp(-low / width) - np.exp(-high / width)))

    return drift


def _toward(goal: Array, eagerness: float, length: float, also: Drift) -> Drift:
    return lambda q, along: eagerness * (goal - q) / (1.1 * length - along) + also(q, along)
