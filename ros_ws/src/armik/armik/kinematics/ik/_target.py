"""Reads a target and a seed into the work buffer, and checks them on the way."""

from __future__ import annotations

import math

from armik._jit import Floats, kernel
from armik.kinematics._input import LARGEST_JOINT_VALUE
from armik.kinematics._vectors import blend, cross, dot, frame_at, put_frame, put_vector, vector_at
from armik.kinematics.ik._layout import SEED, TARGET

# What the entries return in place of a count.
NOT_FINITE, BAD_LAST_ROW, NOT_A_ROTATION, BAD_QUATERNION, NO_ORIENTATION, BAD_SEED = range(-6, 0)
ROTATION_SLACK = 0.03  # a rotation matrix typed to two decimals passes
QUATERNION_SLACK = 0.1  # beyond this the numbers are more likely angles than a rounded quaternion


@kernel
def straighten(work: Floats) -> bool:
    """Make the target's rotation the nearest true one; return whether it was near enough."""
    for _ in range(5):
        x, y, z = vector_at(work, TARGET), vector_at(work, TARGET + 4), vector_at(work, TARGET + 8)
        xx, yy, zz = dot(x, x) - 1.0, dot(y, y) - 1.0, dot(z, z) - 1.0
        xy, xz, yz = dot(x, y), dot(x, z), dot(y, z)
        error = xx * xx + yy * yy + zz * zz + xy * xy + xz * xz + yz * yz
        if not error <= ROTATION_SLACK * ROTATION_SLACK or dot(cross(x, y), z) < 0.0:
            return False
        if error < 1e-27:
            break
        put_vector(work, TARGET, blend(1.0 - 0.5 * xx, x, -0.5, blend(xy, y, xz, z)))
        put_vector(work, TARGET + 4, blend(1.0 - 0.5 * yy, y, -0.5, blend(xy, x, yz, z)))
        put_vector(work, TARGET + 8, blend(1.0 - 0.5 * zz, z, -0.5, blend(xz, x, yz, y)))
    return True


@kernel
def read_target(source: Floats, at: int, width: int, work: Floats) -> int:
    """``width`` is 16 for a pose, 3 for a position, and 7 for a position and a quaternion."""
    total = 0.0
    for k in range(at, at + width):
        total += source[k] * 0.0
    if total != 0.0:
        return NOT_FINITE
    if width == 16:
        put_frame(work, TARGET, frame_at(source, at))
        last_row = abs(source[at + 12]) + abs(source[at + 13]) + abs(source[at + 14])
        if last_row + abs(source[at + 15] - 1.0) > 1e-6:
            return BAD_LAST_ROW
        return 0 if straighten(work) else NOT_A_ROTATION
    x, y, z, w = 0.0, 0.0, 0.0, 1.0
    if width == 7:
        x, y, z, w = source[at + 3], source[at + 4], source[at + 5], source[at + 6]
    length = x * x + y * y + z * z + w * w
    if length == 0.0:
        return NO_ORIENTATION
    if abs(math.sqrt(length) - 1.0) > QUATERNION_SLACK:
        return BAD_QUATERNION
    s = 2.0 / length
    put_vector(work, TARGET, (1.0 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)))
    put_vector(
        work, TARGET + 4, (s * (x * y + z * w), 1.0 - s * (x * x + z * z), s * (y * z - x * w))
    )
    put_vector(
        work, TARGET + 8, (s * (x * z - y * w), s * (y * z + x * w), 1.0 - s * (x * x + y * y))
    )
    work[TARGET + 3], work[TARGET + 7], work[TARGET + 11] = vector_at(source, at)
    return 0


@kernel
def read_seed(source: Floats, at: int, n: int, work: Floats) -> int:
    for j in range(n):
        if not abs(source[at + j]) <= LARGEST_JOINT_VALUE:
            return BAD_SEED
        work[SEED + j] = source[at + j]
    return 0
