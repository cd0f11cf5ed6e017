"""Damped least squares on the true chain, within the joint limits.

The damping is in proportion to the squared error (Sugihara), so steps are cautious far from a
solution and are Newton's near one. A step that would cross a limit is stopped there, and the other
joints make up for it.
"""

from __future__ import annotations

import math

from armik._jit import Floats, kernel, scratch
from armik.kinematics._forward import JOINTS, MAX_COLUMNS, MAX_JOINTS, forward, jacobian_columns
from armik.kinematics._vectors import Frame, blend, dot, put_vector, vector_at
from armik.kinematics.ik._layout import (
    ANGLE_TOLERANCE,
    BOUND_SIZE,
    BOUNDS,
    LOWER,
    POSITION_TOLERANCE,
    SIZE,
    UPPER,
)
from armik.kinematics.ik._limits import clamped
from armik.kinematics.ik._task import ZERO, Error, task_error

CONVERGED = 1e-28  # squared, relative to the arm's size
AS_GOOD_AS_CONVERGED = 1e-26
LEAST_DAMPING = 1e-15
ROUNDING_GUARD = 1e-6  # keeps an error that no joint can mend from amplifying rounding
ITERATIONS, LEAPS, LONGEST_LEAP = 120, 14, 0.3

# (stay within the limits, bits of the joints that may not move, damping that always stays,
#  give up unless a single step would come within the tolerance)
Manner = tuple[bool, int, float, bool]
UNBOUNDED = (False, 0, 0.0, False)
BOUNDED = (True, 0, 0.0, False)
STIFF = 1e-3  # damping that leaves alone the directions in which a singular arm is weak


@kernel
def errors(chain: Floats, plan: Floats, work: Floats, q: Floats) -> tuple[float, float]:
    """How far ``q`` is from the target: the distance and the matched angle."""
    axes = scratch(MAX_COLUMNS)
    shift, turn, _ = task_error(plan, work, forward(chain, q, 0, axes), axes)
    return math.sqrt(dot(shift, shift)), math.sqrt(dot(turn, turn))


@kernel
def solve_damped(columns: Floats, n: int, moving: Floats, damping: float, y: Floats) -> None:
    """y becomes (J J' + damping)^-1 y, over the joints that are moving."""
    m = scratch(36)
    for row in range(6):
        for k in range(row + 1):
            total = damping if k == row else 0.0
            for j in range(n):
                total += moving[j] * columns[6 * j + row] * columns[6 * j + k]
            for j in range(k):
                total -= m[6 * row + j] * m[6 * k + j]
            # Cholesky's factor, with the diagonal stored as its inverse.
            if k == row:
                m[7 * row] = 1.0 / math.sqrt(max(total, damping))
            else:
                m[6 * row + k] = total * m[7 * k]
        for k in range(row):
            y[row] -= m[6 * row + k] * y[k]
        y[row] *= m[7 * row]
    for row in range(5, -1, -1):
        for k in range(row + 1, 6):
            y[row] -= m[6 * k + row] * y[k]
        y[row] *= m[7 * row]


@kernel
def step(
    plan: Floats,
    n: int,
    columns: Floats,
    residual: Floats,
    damping: float,
    manner: Manner,
    q: Floats,
    trial: Floats,
) -> float:
    """Write the next joints to ``trial``; return the squared error that they should leave."""
    moving, left, y = scratch(MAX_JOINTS), scratch(6), scratch(6)
    for j in range(n):
        moving[j], trial[j] = 0.0 if manner[1] >> j & 1 else 1.0, q[j]
    for k in range(6):
        left[k] = residual[k]
    while True:
        for k in range(6):
            y[k] = left[k]
        solve_damped(columns, n, moving, damping, y)
        stopped, worst = -1, 0.0
        for j in range(n):
            if moving[j] != 0.0:
                at, bound = 6 * j, BOUNDS + BOUND_SIZE * j
                change = columns[at] * y[0] + columns[at + 1] * y[1] + columns[at + 2] * y[2]
                change += columns[at + 3] * y[3] + columns[at + 4] * y[4] + columns[at + 5] * y[5]
                trial[j] = q[j] + change
                past = max(plan[bound + LOWER] - trial[j], trial[j] - plan[bound + UPPER])
                if manner[0] and past > worst:
                    stopped, worst = j, past
        if stopped < 0:
            break
        moving[stopped], trial[stopped] = 0.0, clamped(plan, stopped, trial[stopped])
        for k in range(6):
            left[k] -= columns[6 * stopped + k] * (trial[stopped] - q[stopped])
    expected = 0.0
    for k in range(6):
        expected += damping * damping * y[k] * y[k]
    return expected


@kernel
def weigh(scale: float, weight: float, error: Error) -> float:
    return scale * scale * dot(error[0], error[0]) + weight * weight * dot(error[1], error[1])


@kernel
def linearise(
    chain: Floats,
    axes: Floats,
    tool: Frame,
    error: Error,
    weights: tuple[float, float],
    columns: Floats,
    residual: Floats,
) -> None:
    scale, weight = weights
    jacobian_columns(chain, axes, tool, columns)
    first, second, third = error[2]
    for j in range(int(chain[JOINTS])):
        at = 6 * j
        spin = weight * columns[at + 3], weight * columns[at + 4], weight * columns[at + 5]
        put_vector(columns, at, blend(scale, vector_at(columns, at), 0.0, ZERO))
        put_vector(columns, at + 3, (dot(first, spin), dot(second, spin), dot(third, spin)))
    put_vector(residual, 0, blend(scale, error[0], 0.0, ZERO))
    put_vector(residual, 3, blend(weight, error[1], 0.0, ZERO))


@kernel
def leap(
    chain: Floats, plan: Floats, work: Floats, q: Floats, manner: Manner, weight: float
) -> bool:
    """Plain Newton steps, kept only if they close.

    Beside a singularity the error has a flat, curved valley. Steps that must lower the error crawl
    along it; Newton's leave it and come back.
    """
    n, scale = int(chain[JOINTS]), 1.0 / plan[SIZE]
    axes, columns, residual = scratch(MAX_COLUMNS), scratch(MAX_COLUMNS), scratch(6)
    here, trial = scratch(MAX_JOINTS), scratch(MAX_JOINTS)
    for j in range(n):
        here[j] = q[j]
    for _ in range(LEAPS):
        tool = forward(chain, here, 0, axes)
        error = task_error(plan, work, tool, axes)
        cost = weigh(scale, weight, error)
        if cost < AS_GOOD_AS_CONVERGED:
            for j in range(n):
                q[j] = here[j]
            return True
        linearise(chain, axes, tool, error, (scale, weight), columns, residual)
        if not step(plan, n, columns, residual, LEAST_DAMPING, manner, here, trial) < 0.1 * cost:
            return False
        for j in range(n):
            if not abs(trial[j] - q[j]) < LONGEST_LEAP:
                return False
            here[j] = trial[j]
    return False


@kernel
def refine(
    chain: Floats, plan: Floats, work: Floats, q: Floats, manner: Manner, weight: float
) -> tuple[float, float]:
    """Move ``q`` to the nearest least error, and return its `errors`.

    ``weight`` is what a radian of error counts for, beside the arm's size in position.
    """
    n, scale = int(chain[JOINTS]), 1.0 / plan[SIZE]
    axes, columns = scratch(MAX_COLUMNS), scratch(MAX_COLUMNS)
    trial, residual = scratch(MAX_JOINTS), scratch(6)
    tool = forward(chain, q, 0, axes)
    error = task_error(plan, work, tool, axes)
    cost = weigh(scale, weight, error)
    caution, moved, slow = 0.1, True, 0
    metres, radians = scale * plan[POSITION_TOLERANCE], weight * plan[ANGLE_TOLERANCE]
    hopeless = 2.0 * (metres * metres + radians * radians)
    for _ in range(ITERATIONS):
        if cost <= CONVERGED or slow >= 4:
            break
        if moved:
            linearise(chain, axes, tool, error, (scale, weight), columns, residual)
        damping = caution * cost + ROUNDING_GUARD * math.sqrt(cost) + manner[2] + LEAST_DAMPING
        expected = step(plan, n, columns, residual, damping, manner, q, trial)
        if abs(expected - cost) < 1e-4 * cost or not math.isfinite(expected):
            break
        if manner[3] and expected > hopeless:
            break
        moved = False
        if expected < cost:  # stopping at limits can spoil a long step
            tool = forward(chain, trial, 0, axes)
            new_error = task_error(plan, work, tool, axes)
            new_cost = weigh(scale, weight, new_error)
            moved = new_cost < cost
            if moved:
                slow = slow + 1 if new_cost > 0.98 * cost else 0
                error, cost = new_error, new_cost
                for j in range(n):
                    q[j] = trial[j]
        if moved:
            caution = max(0.3 * caution, 1e-4)
        elif cost < AS_GOOD_AS_CONVERGED:
            break
        else:
            caution = 10.0 * max(caution, damping / cost)
    stuck = AS_GOOD_AS_CONVERGED <= cost < hopeless and manner[2] == 0.0 and not manner[3]
    if stuck and leap(chain, plan, work, q, manner, weight):
        return errors(chain, plan, work, q)
    return math.sqrt(dot(error[0], error[0])), math.sqrt(dot(error[1], error[1]))
