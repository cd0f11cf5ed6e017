"""Six joints, of which 2 and 3 are parallel and the last three meet: most industrial arms.

The wrist joints do not move the point where they meet. So that point gives the first three
joints, as on a base that turns two links, and the orientation that is left gives the wrist.

Where joints 4 and 6 are in line, joint 4 is free.
"""

from __future__ import annotations

import math

from armik._jit import Floats, atan2, kernel
from armik.kinematics._vectors import Vector, times
from armik.kinematics.ik._layout import (
    ELBOW,
    FLIP,
    GATE,
    LINK1,
    LINK2,
    SHOULDER,
    SHOULDER_X,
    SHOULDER_Y,
    SIZE,
    WRIST,
    WRIST_FRAME,
)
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
def into_wrist(plan: Floats, cos: float, sin: float, v: Vector) -> Vector:
    """``v`` in the frame of joint 4, with the forearm in this direction."""
    return times(plan, WRIST_FRAME, (cos * v[0] + sin * v[1], cos * v[1] - sin * v[0], v[2]))


@kernel
def emit_wrists(
    plan: Floats,
    work: Floats,
    trial: Trial,
    arm: Vector,
    tool: tuple[Vector, Vector],
    so_far: tuple[int, float, float],
    out: Floats,
    count: int,
) -> tuple[int, int]:
    """Complete three arm angles with each wrist. ``so_far`` is (flags, miss, conditioning)."""
    axis, side = tool
    flags, miss, condition = so_far
    wrist = wrist_roots(plan, axis, trial[0])
    if wrist[2] * condition > plan[GATE]:
        return count, 0
    cos5 = wrist[1]
    tilt = atan2(wrist[0], cos5)
    for flipped in range(2 if wrist[3] <= NEAR else 1):
        flip = -plan[FLIP] if flipped else plan[FLIP]
        sin5 = flip * wrist[0]
        if wrist[3] == FREE:
            first = free_angle(plan, work, 6, 3, WRIST, trial)
            cos4, sin4 = math.cos(first), math.sin(first)
        else:
            cos4, sin4 = first_wrist_turn(plan, axis, cos5, sin5)
            first = atan2(sin4, cos4)
        last = last_wrist_angle(plan, side, cos4, sin4, cos5, sin5)
        angles = (arm[0], arm[1], arm[2], first, flip * tilt, last)
        branch = flags + WRIST * mark(wrist[3], flipped)
        emit_six(plan, out, count, angles, branch, miss + wrist[2], condition * wrist[0])
        count += 1
    return count, WRIST if wrist[3] == NEAR else 0


@kernel
def spherical_wrist(
    plan: Floats, work: Floats, n: int, trial: Trial, out: Floats
) -> tuple[int, int]:
    target_point, target_axis, target_side = ideal_target(plan, work)
    shoulder = shoulder_roots(plan, target_point, trial[0])
    if shoulder[2] > plan[GATE]:
        return 0, 0
    count, near = 0, SHOULDER if shoulder[3] == NEAR else 0
    reach = shoulder[0] / plan[SIZE]
    for back in range(2 if shoulder[3] <= NEAR else 1):
        yaw, cos, sin = shoulder_angle(plan, work, n, target_point, shoulder, back, trial)
        point = into_plane(plan, cos, sin, target_point)
        x, y = point[0] - plan[SHOULDER_X], point[1] - plan[SHOULDER_Y]
        elbow = elbow_roots(plan, x, y, trial[0])
        if elbow[2] * reach > plan[GATE]:
            continue
        near |= ELBOW if elbow[3] == NEAR else 0
        axis = into_plane(plan, cos, sin, target_axis)
        side = into_plane(plan, cos, sin, target_side)
        towards, lift, bend = elbow_angles(plan, work, n, x, y, elbow, trial)
        for down in range(2 if elbow[3] <= NEAR else 1):
            upper, bent = (towards - lift, bend) if down else (towards + lift, -bend)
            if elbow[3] == FREE:
                cos, sin = -math.cos(upper), -math.sin(upper)
            else:  # the wrist point, as link 2 sees it, gives that link's direction
                along = plan[LINK2] + plan[LINK1] * elbow[1]
                across = plan[LINK1] * (-elbow[0] if down else elbow[0])
                cos, sin = unit(x * along + y * across, y * along - x * across)
            tool = into_wrist(plan, cos, sin, axis), into_wrist(plan, cos, sin, side)
            flags = SHOULDER * mark(shoulder[3], back) + ELBOW * mark(elbow[3], down)
            so_far = flags, shoulder[2] + elbow[2], reach * elbow[0]
            count, part = emit_wrists(
                plan, work, trial, (yaw, upper, bent), tool, so_far, out, count
            )
            near |= part
    return count, near
