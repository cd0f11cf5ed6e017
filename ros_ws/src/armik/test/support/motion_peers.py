"""How quickly others can run the joint path of a trajectory, within (3, joints) rate limits."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from support.motion import spline


def sections(trajectory):
    """The times from halt to halt. A corner lies between two, which no timing can pass at speed."""
    return itertools.pairwise(trajectory.times[~trajectory.velocities.any(axis=1)])


def toppra_along(q, rates):
    """TOPP-RA's trajectory on the spline through these joints, with a grid point at each."""
    toppra = pytest.importorskip("toppra", reason="NOT RUN: TOPP-RA is not installed")
    lengths = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(q, axis=0), axis=1)))
    apart = np.append(True, np.diff(lengths) > 1e-6)
    bounds = [
        toppra.constraint.JointVelocityConstraint(rates[0]),
        toppra.constraint.JointAccelerationConstraint(rates[1]),
    ]
    path = toppra.SplineInterpolator(lengths[apart], q[apart])
    # Its solver now and then fails on rounding at one grid point, which another grid lacks.
    for grid in (lengths[apart], np.append(lengths[apart][:-1:2], lengths[apart][-1])):
        timing = toppra.algorithm.TOPPRA(bounds, path, grid, parametrizer="ParametrizeConstAccel")
        if (found := timing.compute_trajectory(0, 0)) is not None:
            return found
    raise RuntimeError("TOPP-RA found no timing")


def toppra_duration(trajectory, rates):
    """The grid is even in the trajectory's time, and so dense in its bends.

    One that is even in length steps over a tight bend, which TOPP-RA then takes at full speed.
    """
    curve, total = spline(trajectory), 0.0
    for begin, end in sections(trajectory):
        count = int(np.clip(300 * (end - begin), 200, 1000))
        total += toppra_along(curve(np.linspace(begin, end, count)), rates).duration
    return total


def least_duration(trajectory, rates):
    """A lower bound, to its grid's accuracy, on every timing that keeps the jerk limit too.

    With u the trajectory's own time and x = (du/dt)^2, the acceleration q'' x + q' x' / 2 is
    linear in x. A step takes the time p = du / sqrt(x), in which the acceleration changes by at
    most p times the jerk limit. Asking only that p lie above its tangents loses no timing, and
    leaves a linear program.
    """
    curve = spline(trajectory)
    return sum(_least(curve, begin, end, rates) for begin, end in sections(trajectory))


def _least(curve, begin, end, rates):
    """x and p belong to the grid's points, and the accelerations to the middles between them."""
    count = int(np.clip(150 * (end - begin), 100, 600))
    h, times = (end - begin) / count, sparse.diags
    first, second = (curve(begin + h * (np.arange(count) + 0.5), order).T for order in (1, 2))
    mean, change = (times(pair, (0, 1), (count, count + 1)) for pair in ([0.5, 0.5], [-1.0, 1.0]))
    each, rows = sparse.identity(count + 1), []
    for q1, q2, (velocity, acceleration, jerk) in zip(first, second, rates.T):
        rows.append((times((q1 / velocity) ** 2) @ mean, 0 * mean, 1.0))
        pushed = times(q2) @ mean + times(q1 / (2 * h)) @ change
        for signed in (pushed, -pushed):
            rows.append((signed / acceleration, 0 * mean, 1.0))
            rows.append((change.T @ signed / jerk, -each, 0.0))  # from 0, and back to it
    steps = np.pad(np.full(count - 1, h), 1, constant_values=h / 2)
    for x in np.exp([-3.0, -2.0, -1.3, -0.8, *np.arange(-0.4, 0.65, 0.1), 0.9, 1.3, 2.0, 3.0]):
        rows.append((times(-0.5 * x**-1.5 * steps), -each, -1.5 * x**-0.5 * steps))
    result = linprog(
        np.repeat([0.0, 1.0], count + 1),
        sparse.bmat([row[:2] for row in rows]),
        np.concatenate([np.broadcast_to(row[2], row[0].shape[0]) for row in rows]),
        method="highs",
    )
    assert result.success, result.message
    return result.fun
