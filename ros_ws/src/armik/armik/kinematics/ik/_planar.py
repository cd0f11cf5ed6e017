"""Two or three links in a plane, and SCARA, which adds a slide along the plane's normal.

The heading gives the third link's direction. Taking that link off the target leaves a point for
the first two, which the cosine rule solves.
"""

from __future__ import annotations

import math

from armik._jit import Floats, kernel
from armik.kinematics._vectors import Vector
from armik.kinematics.ik._layout import (
    ELBOW,
    END,
    GATE,
    LATERAL,
    LINK3_X,
    LINK3_Y,
    LINKS,
    SHOULDER_X,
    SHOULDER_Y,
    SIZE,
    SLIDE_END,
)
from armik.kinematics.ik._subproblems import (
    NEAR,
    Trial,
    elbow_angles,
    elbow_roots,
    emit,
    heading,
    ideal_target,
    mark,
)


@kernel
def behind_last_link(plan: Floats, point: Vector, cos: float, sin: float) -> tuple[float, float]:
    """Where link 2 must end, seen from the shoulder, when link 3 has this direction."""
    x = point[0] - plan[SHOULDER_X] - (cos * plan[LINK3_X] - sin * plan[LINK3_Y])
    y = point[1] - plan[SHOULDER_Y] - (sin * plan[LINK3_X] + cos * plan[LINK3_Y])
    return x, y


@kernel
def planar(plan: Floats, work: Floats, n: int, trial: Trial, out: Floats) -> tuple[int, int]:
    """Write the candidates; return their count and the parts that are nearly singular."""
    point, axis, side = ideal_target(plan, work)
    direction = heading(axis, side) if plan[LINKS] == 3.0 else 0.0
    x, y = behind_last_link(plan, point, math.cos(direction), math.sin(direction))
    elbow = elbow_roots(plan, x, y, trial[0])
    height = point[2] - plan[LATERAL]
    miss = elbow[2] + (0.0 if plan[END] == SLIDE_END else rounding_aside(height / plan[SIZE]))
    if miss > plan[GATE]:
        return 0, 0
    towards, lift, bend = elbow_angles(plan, work, n, x, y, elbow, trial)
    count = 2 if elbow[3] <= NEAR else 1
    for root in range(count):
        sign = -1.0 if root else 1.0
        angles = (0.0, towards + sign * lift, -sign * bend, direction, height, 0.0)
        emit(plan, out, root, angles, ELBOW * mark(elbow[3], root), miss, elbow[0])
    return count, ELBOW if elbow[3] == NEAR else 0


@kernel
def rounding_aside(miss: float) -> float:
    return abs(miss) if abs(miss) > 1e-13 else 0.0
