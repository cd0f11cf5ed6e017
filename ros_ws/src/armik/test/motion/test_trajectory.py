import numpy as np
import pytest
from support.motion import spline

import armik
from armik.motion import Trajectory


@pytest.fixture
def curve():
    rng = np.random.default_rng(0)
    times = np.append(0.0, np.cumsum(rng.uniform(0.05, 0.4, 7)))
    return Trajectory(("a", "b"), times, *rng.normal(size=(3, 8, 2)))


def test_samples_lie_on_scipys_quintic(curve):
    times = np.linspace(0, curve.duration, 200)
    for order, values in enumerate(curve.sample(times)):
        np.testing.assert_allclose(values, spline(curve)(times, order), rtol=1e-9, atol=1e-9)
    np.testing.assert_array_equal(curve.sample(99.0)[0], curve.positions[-1])
    np.testing.assert_array_equal(curve.sample(-1.0)[0], curve.positions[0])
    np.testing.assert_array_equal(curve.times, curve.nanoseconds / 1e9)


def test_bounds_hold_between_the_points_and_are_tight(curve):
    bounds = curve._extremes
    for piece, (begin, end) in enumerate(zip(curve.times, curve.times[1:])):
        times = np.linspace(begin, end - 1e-12, 2001)
        q, *rates = (spline(curve)(times, order) for order in range(4))
        assert (bounds.lowest[piece] <= q.min(axis=0) + 1e-9).all()
        assert (bounds.highest[piece] >= q.max(axis=0) - 1e-9).all()
        ratios = np.array(bounds[2:])[:, piece] / np.abs(rates).max(axis=1)
        assert (ratios >= 1 - 1e-9).all()
        assert (ratios <= 1.05).all()


def test_cutting_and_splicing_keep_the_curve(curve):
    cut = curve.cut_time(0.4321)
    spliced = curve.between(0.1, cut).then(curve.state(cut).ahead)
    times = np.linspace(0, spliced.duration, 300)
    for order in range(3):
        wanted = spline(curve)(times + 0.1, order)
        np.testing.assert_allclose(spline(spliced)(times, order), wanted, rtol=1e-7, atol=1e-7)


def test_a_cut_leaves_no_sliver(curve):
    for time in (curve.times[:, None] + [-1e-3, -1e-6, 0.0, 1e-6, 2e-3]).ravel()[2:]:
        cut = curve.cut_time(time)
        nearest = np.abs(curve.times - cut).min()
        assert -1e-9 <= cut - time <= 2e-3
        assert nearest == 0.0 or nearest > 0.999e-3


def test_what_is_no_trajectory_is_refused(curve):
    rows = np.zeros((3, 2, 1))
    for times, cause in (
        ([1, 2], "first is 0"),
        ([0, 1e-10], "must rise"),
        ([0, np.nan], "finite"),
    ):
        with pytest.raises(armik.ArmikError, match=cause):
            Trajectory(("a",), times, *rows)
    with pytest.raises(armik.ArmikError, match="shape"):
        Trajectory(("a", "b"), [0, 1], *rows)
    with pytest.raises(armik.ArmikError, match="do not meet"):
        curve.then(curve)
    with pytest.raises(ValueError, match="read-only"):
        curve.positions[0] = 0.0
