"""Whole turns and joint limits."""

from __future__ import annotations

import math

from armik._jit import Floats, kernel
from armik.kinematics.ik._layout import BOUND_SIZE, BOUNDS, LOWER, SEED, SEEDED, TAU, TURNS, UPPER

ON_THE_LIMIT = 1e-9  # rounding past a limit is no reason to take a whole turn
PER_TURN = 1.0 / TAU
HALF = 0.5 + 1e-10  # half a turn from the seed goes up, whatever the rounding


@kernel
def clamped(plan: Floats, joint: int, value: float) -> float:
    at = BOUNDS + BOUND_SIZE * joint
    return min(max(value, plan[at + LOWER]), plan[at + UPPER])


@kernel
def clamp(plan: Floats, n: int, q: Floats) -> None:
    for j in range(n):
        q[j] = clamped(plan, j, q[j])


@kernel
def place(
    plan: Floats, work: Floats, n: int, source: Floats, first: int, q: Floats, give_up: float
) -> float:
    """Copy joints to ``q``, each at its turn that is inside the limits and nearest the seed.

    With no seed of the caller's, that is the turn nearest zero. Returns how far the worst joint is
    outside, and stops early once that is more than ``give_up``. Nothing is clamped.
    """
    worst, seeded, at = 0.0, plan[SEEDED], BOUNDS
    for j in range(n):
        value, lower, upper = source[first + j], plan[at], plan[at + UPPER]
        turn = plan[at + TURNS]
        value += turn * math.floor((seeded * work[SEED + j] - value) * PER_TURN + HALF)
        if not lower <= value <= upper:
            if turn != 0.0 and max(lower - value, value - upper) > ON_THE_LIMIT:
                if value > upper:
                    value -= turn * math.ceil((value - upper - ON_THE_LIMIT) * PER_TURN)
                    if lower - value > value + turn - upper:
                        value += turn
                else:
                    value += turn * math.ceil((lower - value - ON_THE_LIMIT) * PER_TURN)
                    if value - upper > lower - value + turn:
                        value -= turn
            worst = max(worst, lower - value, value - upper)
            if worst > give_up:
                return worst
        q[j] = value
        at += BOUND_SIZE
    return worst
