"""Six joints, of which 2, 3 and 4 are parallel and 5 and 6 meet: the Gluon and the URs.

Parallel joints cannot move the wrist point out of their plane, which gives joint 1. Nor can they
change the angle between their own axis and the last, which gives joint 5. The orientation then
gives joint 6 and the sum of joints 2 to 4, and what is left is two links in a plane.

Where joint 6 is parallel to the three as well, it is free.
"""

from __future__ import annotations

import math

from armik._jit import Floats, atan2, kernel
from armik.kinematics._vectors import Vector
from armik.kinematics.ik._layout import (
    COS_ALPHA,
    COS_BETA,
    ELBOW,
    FLIP,
    GATE,
    SHOULDER,
    SIN_ALPHA,
    SIN_BETA,
    SIZE,
    WRIST,
)
from armik.kinematics.ik._planar import behind_last_link
from armik.kinematics.ik._subproblems import (
    FREE,
    NEAR,
    Trial,
    elbow_angles,
    elbow_roots,
    emit_six,
    first_wrist_turn,
    free_angle,
    ideal_target,
    into_plane,
    last_wrist_angle,
    mark,
    shoulder_angle,
    shoulder_roots,
    unit,
    wrist_roots,
)


@kernel
def turn_for_free_wrist(
    plan: Floats, side: Vector, cos5: float, last: float
) -> tuple[float, float]:
    """Cosine and sine of the sum of joints 2 to 4 that goes with this angle of joint 6."""
    cos6, sin6 = math.cos(last), math.sin(last)
    x = cos5 * cos6
    y = (plan[COS_ALPHA] * cos5 * plan[COS_BETA] - plan[SIN_ALPHA] * plan[SIN_BETA]) * sin6
    return unit(x * side[0] + y * side[1], x * side[1] - y * side[0])


@kernel
def three_parallel(
    plan: Floats, work: Floats, n: int, trial: Trial, out: Floats
) -> tuple[int, int]:
    target_point, target_axis, target_side = ideal_target(plan, work)
    snap, gate = trial[0], plan[GATE]
    shoulder = shoulder_roots(plan, target_point, snap)
    if shoulder[2] > gate:
        return 0, 0
    count, near = 0, SHOULDER if shoulder[3] == NEAR else 0
    reach = shoulder[0] / plan[SIZE]
    for back in range(2 if shoulder[3] <= NEAR else 1):
        yaw, cos, sin = shoulder_angle(plan, work, n, target_point, shoulder, back, trial)
        axis = into_plane(plan, cos, sin, target_axis)
        wrist = wrist_roots(plan, axis, snap)
        if wrist[2] * reach > gate:
            continue
        near |= WRIST if wrist[3] == NEAR else 0
        point = into_plane(plan, cos, sin, target_point)
        side = into_plane(plan, cos, sin, target_side)
        cos5, condition = wrist[1], reach * wrist[0]
        tilt = atan2(wrist[0], cos5)
        for flipped in range(2 if wrist[3] <= NEAR else 1):
            flip = -plan[FLIP] if flipped else plan[FLIP]
            sin5 = flip * wrist[0]
            if wrist[3] == FREE:
                free = free_angle(plan, work, n, 5, WRIST, trial)
                cos4, sin4 = turn_for_free_wrist(plan, side, cos5, free)
            else:
                free = 0.0
                cos4, sin4 = first_wrist_turn(plan, axis, cos5, sin5)
            x, y = behind_last_link(plan, point, cos4, sin4)
            elbow = elbow_roots(plan, x, y, snap)
            if elbow[2] * condition > gate:
                continue
            near |= ELBOW if elbow[3] == NEAR else 0
            total = atan2(sin4, cos4)
            last = (
                free if wrist[3] == FREE else last_wrist_angle(plan, side, cos4, sin4, cos5, sin5)
            )
            towards, lift, bend = elbow_angles(plan, work, n, x, y, elbow, trial)
            flags = SHOULDER * mark(shoulder[3], back) + WRIST * mark(wrist[3], flipped)
            miss = shoulder[2] + wrist[2] + elbow[2]
            for down in range(2 if elbow[3] <= NEAR else 1):
                upper, bent = (towards - lift, bend) if down else (towards + lift, -bend)
                angles = (yaw, upper, bent, total - upper - bent, flip * tilt, last)
                branch = flags + ELBOW * mark(elbow[3], down)
                emit_six(plan, out, count, angles, branch, miss, condition * elbow[0])
                count += 1
    return count, near
