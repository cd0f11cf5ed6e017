"""Calibrations, and the pulses that they give or refuse."""

from pathlib import Path

import numpy as np
import pytest
from support.arms import load_arm, oracle

import armik
from armik import ArmikError
from armik.motion import Trajectory
from armik.servo import Calibration, Servo, ServoRangeError

SAMPLE = Path(__file__).with_name("calibration_v1.yaml")
ELBOW_DOWN, ELBOW_UP = np.radians([-15.2453, 83.6206]), np.radians([68.3754, -83.6206])


@pytest.fixture
def sample():
    return Calibration.load(load_arm("planar_2dof"), SAMPLE)


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_the_frozen_sample(tmp_path, encoding, newline):
    path = tmp_path / "servos.yaml"
    path.write_bytes(SAMPLE.read_text().replace("\n", newline).encode(encoding))
    calibration = Calibration.load(load_arm("planar_2dof"), path)
    assert calibration.pulses([0.5, np.pi / 2 + 1]).tolist() == [1750, 1000]
    assert calibration.pulses({"joint2": np.pi / 2, "joint1": -1}).tolist() == [1000, 1400]
    np.testing.assert_allclose(calibration.joints([[1750, 1000]]), [[0.5, np.pi / 2 + 1]])
    assert calibration.servos["joint1"] == Servo(1500, 1, 500, (1000, 2000))


def test_the_shipped_calibration_spans_the_joints():
    arm = load_arm("hobby_4dof")
    pulses = Calibration.load(arm).pulses([arm.lower, (arm.lower + arm.upper) / 2, arm.upper])
    np.testing.assert_allclose(pulses, [[500] * 4, [1500] * 4, [2500] * 4], atol=0.05)
    with pytest.raises(ArmikError, match="no calibration ships for planar_2dof"):
        Calibration.load(load_arm("planar_2dof"))


@pytest.mark.parametrize(
    ("q", "status", "cause"),
    [
        ([1.001, 1], "pulse_range", "joint1 needs a pulse of 2000.5 µs, .* 1000 to 2000"),
        ([[0, 1], [-1.001, 1]], "pulse_range", "in row 1, joint1 needs a pulse of 999.5"),
        ([0, 3.2], "joint_limits", "joint2 is 3.2, outside its limits of -3.14 to 3.14"),
    ],
)
def test_nothing_is_clamped(sample, q, status, cause):
    with pytest.raises(ServoRangeError, match=cause) as error:
        sample.pulses(q)
    assert error.value.status == status


@pytest.mark.parametrize("q", [[0], [0, np.nan], "up", [[[0, 0]]]])
def test_malformed_joints_are_bad_input(sample, q):
    with pytest.raises(ArmikError) as error:
        sample.pulses(q)
    assert not isinstance(error.value, ServoRangeError)


@pytest.mark.parametrize("most", [None, 1])
def test_the_elbow_that_the_servos_reach_is_chosen(sample, most):
    result = sample.solve((0.4, 0.2), seed=ELBOW_UP, max_solutions=most)
    assert (result.status, result.labels) == ("ok", ["elbow_down"])
    expected = [1500 + 500 * ELBOW_DOWN[0], 1400 - 400 * (ELBOW_DOWN[1] - np.pi / 2)]
    np.testing.assert_allclose(result.pulses, [expected], atol=0.01)
    assert "elbow_up is refused: joint1 needs a pulse of 2096.69" in result.message


@pytest.mark.parametrize(
    ("target", "status"), [((-0.4, 0.2), "pulse_range"), ((2, 0), "unreachable")]
)
def test_a_target_with_no_pulses_says_why(sample, target, status):
    result = sample.solve(target)
    assert (result.status, result.pulses.shape, len(result)) == (status, (0, 2), 0)
    assert result.message


def test_a_joint_with_no_limits_takes_the_turn_that_its_servo_has():
    servos = {
        "joint1": Servo(1500, 1, 400, (500, 2500), 2 * np.pi),
        "joint2": Servo(1500, 1, 400, (500, 2500)),
    }
    result = Calibration(armik.planar(0.3, 0.3), servos).solve((0.4, 0.2), branch="elbow_down")
    np.testing.assert_allclose(result.q, [ELBOW_DOWN + np.array([2 * np.pi, 0])], atol=1e-5)


def test_pulses_for_a_target_put_the_tool_on_it():
    calibration = Calibration.load(load_arm("hobby_4dof"))
    target = oracle("hobby_4dof").fk([0.4, 1.2, -0.9, -0.5])
    result = calibration.solve(target)
    assert len(result)
    for pulses in result.pulses:
        q = (pulses - 1500) / 636.6 + (0, np.pi / 2, 0, 0)
        np.testing.assert_allclose(oracle("hobby_4dof").fk(q), target, atol=5e-5)


def test_a_trajectory_becomes_frames_or_is_refused_whole(sample):
    def move(q, speed):
        return Trajectory(("joint1", "joint2"), [0, 0.99], q, speed, np.zeros((2, 2)))

    times, pulses = sample.frames(move([[0, 1], [0.99, 1]], [[1, 0], [1, 0]]))
    np.testing.assert_allclose(times, np.arange(51) / 50)
    np.testing.assert_allclose(pulses[:, 0], 1500 + 500 * np.minimum(times, 0.99), atol=0.01)
    bowed = move([[0.9, 1], [0.9, 1]], [[1, 0], [-1, 0]])
    with pytest.raises(ServoRangeError, match=r"at 0\.120 s, joint1"):
        sample.frames(bowed)
    for rate in (0, 1e9, np.nan):
        with pytest.raises(ArmikError, match="rate"):
            sample.frames(bowed, rate)
    with pytest.raises(ArmikError, match="expected a plan's trajectory"):
        sample.frames(None)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version: 1", "version: 2", "version 2"),
        ("servos:", "motors:", "unknown key 'motors'"),
        ("joint1:", "joint9:", "'joint9' is not a joint; the joints are joint1, joint2"),
        ("  joint2:", "#", "no servo is given for joint2"),
        ("center: 1500", "center:", "joint1: center has no value"),
        ("center: 1500", "center: 90", "outside the range 1000 to 2000"),
        ("center: 1500", "center: 1,500", "center must be a finite number"),
        ("center: 1500", "center: 1500\n    centre: 1400", "twice"),
        ("center: 1500", "trim: 1500", "unknown key 'trim'"),
        ("direction: 1", "direction: 0", "1 or -1"),
        ("direction: 1", "direction: true", "finite number"),
        ("5e2", ".inf", "finite number"),
        ("5e2", "-500", "direction: -1 reverses"),
        ("5e2", "11.11", "if 11.11 is per degree, write 636.6"),
        ("[1000, 2000]", "[2000, 1000]", "range must rise"),
        ("[1000, 2000]", "1000-2000", r"\[shortest, longest\]"),
        ("!degrees 90", "90", "write !degrees 90"),
        (SAMPLE.read_text(), "", "is empty"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, old, new, cause):
    path = tmp_path / "servos.yaml"
    path.write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(ArmikError, match=cause) as error:
        Calibration.load(load_arm("planar_2dof"), path)
    assert "servos.yaml" in str(error.value)
