"""A first, rough timing of a joint path, which is the mesh that the exact timing works on.

The path's length is made a cubic B-spline in a parameter u, with intervals that take about equally
long. It has a triple control point at each halt. So the joints' first two derivatives in u vanish
there, and the arm is at rest whatever du/dt is: the pace has no singularity at the ends.
"""

from __future__ import annotations

import math

import numpy as np

from armik._types import Array
from armik.motion._joint_path import JointPath
from armik.motion._trajectory import check_duration

_FEWEST_INTERVALS = 10
_SUBDIVISION = np.arange(4) / 4
_NEAR_HALT = 0.25 ** np.arange(2, 8)  # where the speed changes within a small part of a piece


class Schedule:
    """For each interval: its ``section``, the time ``step`` that it should take, its controls."""

    def __init__(self, path: JointPath, rates: Array, top_speed: Array, fineness: float) -> None:
        """``top_speed`` bounds the rate of length on each piece, beside what the rates allow."""
        self.path = path
        length, piece = _mesh(path)
        halts = np.searchsorted(length, path.knots[path.ends])
        section = np.searchsorted(path.ends, piece, "right") - 1
        _, *derivatives = path.derivatives(length, piece)
        # allowed[i][j]: how much of the j-th rate the i-th derivative leaves room for
        allowed = [[1 / np.maximum((np.abs(d) / r).max(1), 1e-3 / r.max()) for r in rates]
                   for d in derivatives]  # fmt: skip
        speed = np.min(
            [allowed[0][0], np.sqrt(allowed[1][1]), np.cbrt(allowed[2][2]), top_speed[piece]],
            axis=0,
        )
        most, jerk = allowed[0][1:]

        finest = fineness * float(np.clip((rates[1] / rates[2]).min() / 3, 0.02, 0.05))
        times = _times(length, _reachable(length, halts, speed, most, jerk))
        check_duration(times[-1])
        # A long, slow section has little to resolve but its own shape.
        step = np.maximum(np.diff(times[halts]) * fineness / (150 + 4 * np.diff(path.ends)), finest)
        speed = np.minimum(speed, 2 * path.widths[piece] / step[section])
        jerk = np.minimum(jerk, speed / step[section] ** 2)
        speed = _reachable(length, halts, speed, most, jerk)
        times = _times(length, speed)

        durations = np.diff(times[halts])
        counts = np.maximum(np.ceil(durations / step), _FEWEST_INTERVALS).astype(int)
        self.section = np.repeat(np.arange(len(counts)), counts)
        self.step = (durations / counts)[self.section]
        number = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        total = counts[self.section]
        k = np.clip(number + np.arange(-1, 3)[:, None], 0, total)
        # Leaving at a constant jerk, control point k is at k^3 - k where the curve is at k^3.
        shifted = np.cbrt(k**3.0 - k) - np.cbrt((total - k) ** 3.0 - (total - k)) + total - k
        at = times[halts[self.section]] + np.clip(shifted, 0, total) * self.step
        self._controls = _length_at(length, speed, times, at)
        ends = path.knots[path.ends]
        self._controls = np.where(k <= 1, ends[self.section], self._controls)
        self._controls = np.where(k >= total - 1, ends[self.section + 1], self._controls)

    def lengths(self, fractions: Array, rows: slice) -> tuple[Array, Array, Array, Array]:
        """The length and its three derivatives in u, each (fractions, intervals)."""
        p0, p1, p2, p3 = self._controls[:, rows]
        before, between, after = p1 - p0, p2 - p1, p3 - p2
        bend, s = between - before, fractions[:, None]
        slope, third = (before + between) / 2, after - between - bend
        return (
            p1 + bend / 6 + s * (slope + s * (bend / 2 + s * third / 6)),
            slope + s * (bend + s * third / 2),
            bend + s * third,
            third + 0 * s,
        )

    def joints(self, fractions: Array, rows: slice) -> tuple[Array, Array, Array, Array]:
        """The joints and their three derivatives in u, each (fractions, intervals, joints)."""
        length, *rates = self.lengths(fractions, rows)
        s1, s2, s3 = (rate[..., None] for rate in rates)
        q, q1, q2, q3 = self.path.derivatives(
            length, self.path.piece_at(length, self.section[rows])
        )
        return q, q1 * s1, q2 * s1**2 + q1 * s2, q3 * s1**3 + 3 * q2 * s1 * s2 + q1 * s3


def _mesh(path: JointPath) -> tuple[Array, Array]:
    knots, widths = path.knots[:, None], path.widths[:, None]
    first, last = path.ends[:-1], path.ends[1:] - 1
    parts = (
        knots[:-1] + widths * _SUBDIVISION,
        knots[first] + widths[first] * _NEAR_HALT,
        knots[last + 1] - widths[last] * _NEAR_HALT,
        knots[-1],
    )
    length = np.unique(np.concatenate([part.ravel() for part in parts]))
    return length, np.minimum(np.searchsorted(path.knots, length, "right"), len(widths)) - 1


def _reachable(length: Array, halts: Array, speed: Array, most: Array, jerk: Array) -> Array:
    """The speeds that can be reached from every slower place, and braked from before the next.

    At a constant acceleration the square of the speed is linear in length. At a constant jerk
    from rest its power of 3/2 is.
    """
    steps = np.diff(length)
    bounded = speed.copy()
    bounded[halts] = 0.0
    for power, slope in ((2.0, 2 * most), (1.5, np.sqrt(4.5 * jerk))):
        gained = np.append(0.0, np.cumsum(steps * np.minimum(slope[:-1], slope[1:])))
        level = bounded**power
        onward = np.minimum.accumulate(level - gained) + gained
        back = np.minimum.accumulate((level + gained)[::-1])[::-1] - gained
        bounded = np.maximum(np.minimum(onward, back), 0.0) ** (1 / power)
    bounded = np.maximum(bounded, 1e-4 * speed)
    bounded[halts] = 0.0
    return np.asarray(bounded)


def _times(length: Array, speed: Array) -> Array:
    """With the root of the speed linear in time between two places, as at a constant jerk."""
    mean = (speed[:-1] + np.sqrt(speed[:-1] * speed[1:]) + speed[1:]) / 3
    return np.append(0.0, np.cumsum(np.diff(length) / np.maximum(mean, math.ulp(1.0))))


def _length_at(length: Array, speed: Array, times: Array, at: Array) -> Array:
    before = np.clip(np.searchsorted(times, at, "right"), 1, len(times) - 1) - 1
    root, first = np.interp(at, times, np.sqrt(speed)), np.sqrt(speed[before])
    return np.asarray(
        length[before] + (at - times[before]) * (first**2 + first * root + root**2) / 3
    )
