import math

import numpy as np
import pytest

from armik.control._joint_states import JointStates


def test_parts_in_any_order_are_merged_by_name():
    states = JointStates(["a", "b", "c"])
    states.update(["gripper", "c", "a"], [9.0, 3.0, 1.0], [9.0, math.nan, 0.5], now=1.0)
    assert states.missing() == ["b"]
    assert states.known() == {"a": 1.0, "c": 3.0}
    assert "no position for b" in states.staleness(1.0, 0.5)
    states.update(["b"], [2.0], [], now=1.2)
    assert states.positions.tolist() == [1.0, 2.0, 3.0]
    np.testing.assert_equal(states.velocities, [0.5, math.nan, math.nan])
    assert states.ages(1.3) == pytest.approx([0.3, 0.1, 0.3])
    assert states.staleness(1.3, 0.5) == ""
    assert "for a, c in 0.60 s" in states.staleness(1.6, 0.5)


@pytest.mark.parametrize(
    "positions", [[math.nan, math.inf], [1e300, -1e300], [5.0], [], [5.0, 6.0, 7.0]]
)
def test_a_message_without_usable_positions_is_no_reading(positions):
    states = JointStates(["a", "b"])
    states.update(["a", "b"], [1.0, 2.0], [], now=1.0)
    states.update(["a", "b"], positions, [], now=2.0)
    assert states.positions.tolist() == [1.0, 2.0]
    assert states.staleness(2.0, 0.5)


def test_an_old_reading_sent_again_goes_stale():
    states = JointStates(["a"])
    for now in (1.0, 1.4, 1.8):
        states.update(["a"], [1.0], [], now, stamp=1.0)
    assert "0.80 s" in states.staleness(1.8, 0.5)


def test_readings_from_before_a_clock_reset_are_dropped():
    states = JointStates(["a", "b"])
    states.update(["a", "b"], [1.0, 2.0], [], now=100.0)
    assert "jumped back" in states.staleness(0.1, 0.5)
    states.update(["a"], [0.0], [], now=0.1)
    assert states.missing() == ["b"]


@pytest.mark.parametrize("every", [1, 10, 100])
def test_a_second_source_is_named_until_it_has_gone(every):
    states = JointStates(["a"])
    for tick in range(202):
        states.update(["a"], [0.2], [], now=tick / 100)
        if tick % every == 0:
            states.update(["a"], [0.7], [], now=tick / 100)
    assert "a on joint_states, one at 0.2000 and one at 0.7000" in states.conflict(2.02)
    assert states.conflict(5.0) == ""


@pytest.mark.parametrize(
    "signal",
    [
        lambda t: 2.0 * math.sin(6.0 * t),
        lambda t: float(t > 1.0),
        lambda t: math.copysign(math.pi, math.sin(300.0 * t)),
    ],
    ids=["swinging", "one jump", "wrapping"],
)
def test_one_source_is_no_conflict(signal):
    states = JointStates(["a"])
    for tick in range(200):
        states.update(["a"], [signal(tick / 100)], [], now=tick / 100)
        assert states.conflict(tick / 100) == ""


def test_speed_and_clock_offset_come_from_the_recent_readings():
    states = JointStates(["a", "b"])
    for tick in range(100):
        now, latency = tick / 100, 0.001 * (tick % 7)
        states.update(["a", "b"], [0.4 * now, 0.0], [math.nan, 0.25], now, now + 30.0 - latency)
    assert states.estimated_velocities() == pytest.approx([0.4, 0.25])
    assert states.clock_offset("a") == pytest.approx(30.0)
