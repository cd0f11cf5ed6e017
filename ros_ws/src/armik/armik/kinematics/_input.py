"""Checks on the numbers that callers pass in."""

from __future__ import annotations

from typing import Any

import numpy as np

from armik._errors import ArmikError
from armik._types import Array

LARGEST_JOINT_VALUE = 1e6  # beyond this a double cannot hold an angle to 1e-9


def as_floats(values: Any, what: str) -> Array:
    """A contiguous float64 array, which may be the caller's own."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "fiub":
            return np.asarray(array, dtype=np.float64, order="C")
        if array.dtype.kind == "O" and not any(v is None for v in array.ravel()):
            return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise ArmikError(f"{what} must be an array of real numbers, not {repr(values)[:80]}")


def check_joint_values(q: Array, names: tuple[str, ...], what: str) -> None:
    if q.size == 0 or np.abs(q).max() <= LARGEST_JOINT_VALUE:
        return
    place = tuple(np.argwhere(~(np.abs(q) <= LARGEST_JOINT_VALUE))[0])
    row = f" in row {place[0]}" if q.ndim > 1 else ""
    raise ArmikError(
        f"{what} has {q[place]:g} for {names[place[-1]]}{row}; "
        f"it must be finite and at most {LARGEST_JOINT_VALUE:g} in size"
    )
