"""The dynamics that ordinary code calls, each over ``count`` states."""

from armik._jit import IN, OUT, Floats, entry, scratch
from armik.dynamics._recursions import (
    JOINT_COUNT,
    WORK,
    composite_bodies,
    newton_euler,
    place_bodies,
    potential_energy,
    turn_joints,
)


@entry(IN, IN, IN, IN, OUT, int)
def torques(model: Floats, q: Floats, qd: Floats, qdd: Floats, tau: Floats, count: int) -> float:
    """Inverse dynamics. Returns 0.0, or NaN where an input was not finite."""
    work, n, check = scratch(WORK), int(model[JOINT_COUNT]), 0.0
    for first in range(0, count * n, n):
        turn_joints(model, q, first, work)
        place_bodies(model, work)
        newton_euler(model, work, qd, qdd, tau, first)
        for i in range(first, first + n):
            check += 0.0 * tau[i]
    return check


@entry(IN, IN, IN, IN, OUT, OUT, OUT, int)
def terms(
    model: Floats,
    q: Floats,
    qd: Floats,
    qdd: Floats,
    tau: Floats,
    matrix: Floats,
    potential: Floats,
    count: int,
) -> None:
    """Inverse dynamics together with the mass matrix and the potential energy."""
    work, n = scratch(WORK), int(model[JOINT_COUNT])
    for state in range(count):
        turn_joints(model, q, state * n, work)
        place_bodies(model, work)
        newton_euler(model, work, qd, qdd, tau, state * n)
        potential[state] = potential_energy(model, work)
        composite_bodies(model, work, matrix, state * n * n)
