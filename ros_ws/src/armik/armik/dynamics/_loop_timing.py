"""How quickly a control loop really runs, and joint velocities where none are reported."""

from __future__ import annotations

import math

import numpy as np

from armik._errors import ArmikError
from armik._types import Array, ArrayLike

_FIRST_GUESS = 0.02  # s: a slow loop, so that the first gains are safe
_MEMORY = 1.0  # s
_SHORTEST = 5e-4  # s; readings that come in a burst do not make a loop quick
_LONGEST_STEP = 0.1  # s
_ABSURD_SPEED = 1e4


class LoopTiming:
    def __init__(self) -> None:
        self.period = _FIRST_GUESS  # weighted by time, so a long gap counts for as long as it lasts
        self.step = 0.0  # s since the reading before
        self._watched = 0.0
        self._differenced = False
        self._last: tuple[float, float, Array] | None = None
        self._slope: Array | float = 0.0

    @property
    def delay(self) -> float:
        """Half a period for holding a command, and one until the robot's next cycle takes it."""
        return max(self.period, _SHORTEST) * (2.0 if self._differenced else 1.5)

    @property
    def settled(self) -> bool:
        return self._watched >= _MEMORY

    def interrupt(self) -> None:
        self._last, self._slope = None, 0.0

    def take(self, now: float, q: Array, qd: ArrayLike | None, stamp: float) -> Array:
        """Note a reading, and return its velocities with any that are missing filled in."""
        velocities = np.full(len(q), math.nan) if qd is None else np.array(qd, dtype=float)
        if velocities.shape != q.shape:
            raise ArmikError(f"qd must have {len(q)} values, not the shape {velocities.shape}")
        if not math.isfinite(now):
            raise ArmikError(f"the time must be finite, not {now}")
        self.step = 0.0
        if self._last is not None and now > self._last[0]:
            then, last_stamp, last_q = self._last
            self.step = min(now - then, _LONGEST_STEP)
            self._watched = min(self._watched + self.step, _MEMORY)
            weight = self.step / max(self._watched / 2, _FIRST_GUESS, self.step)
            self.period += weight * (self.step - self.period)
            span = (
                stamp - last_stamp if stamp > last_stamp > 0 else max(now - then, self.period / 2)
            )
            # A continuous joint may be reported within one turn.
            self._slope = ((q - last_q + math.pi) % math.tau - math.pi) / span
        self._last = (now, stamp, q)
        missing = ~(np.abs(velocities) < _ABSURD_SPEED)
        self._differenced = bool(missing.any())
        return np.where(missing, self._slope, velocities)
