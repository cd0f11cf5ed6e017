"""Rotations, against SciPy's."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from armik import ArmikError
from armik.model import _transforms as transforms

RIGHT_ANGLES = list(itertools.product(np.radians([-90, 0, 90, 180]), repeat=3))
NEARLY = [(0.3, np.pi / 2 - gap, -1.1) for gap in (1e-15, 1e-12, 1e-8)]
ANGLES = [*np.random.default_rng(0).uniform(-4, 4, (50, 3)), *RIGHT_ANGLES, *NEARLY]


def test_every_form_of_a_rotation_agrees_with_scipy():
    for rpy in ANGLES:
        expected = Rotation.from_euler("xyz", rpy)
        matrix = expected.as_matrix()
        axis, angle = transforms.axis_angle_from_matrix(matrix)
        for found in (
            transforms.matrix_from_rpy(rpy),
            transforms.matrix_from_quaternion(3 * expected.as_quat()),
            transforms.matrix_from_axis_angle(axis, angle),
            Rotation.from_rotvec(axis * angle).as_matrix(),
            Rotation.from_euler("xyz", transforms.rpy_from_matrix(matrix)).as_matrix(),
            Rotation.from_quat(transforms.quaternion_from_matrix(matrix)).as_matrix(),
        ):
            assert_allclose(found, matrix, atol=1e-14, rtol=0)


def test_a_typed_pose_becomes_a_true_one():
    typed = transforms.transform((1, 2, 3), (0.3, 0.2, 0.1)).round(4)
    pose = transforms.checked_pose(typed, "it")
    assert_allclose(pose @ transforms.inverse(pose), np.eye(4), atol=1e-14)
    assert_allclose(pose, typed, atol=1e-4)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([1, 2], "shape"),
        ([0, 0, np.nan], "finite"),
        ("abc", "numbers"),
        (np.diag([1, 1, -1, 1]), "not a rotation"),
        (np.diag([2, 2, 2, 1]), "not a rotation"),
        (transforms.transform((1, 2, 3)).T, "last row"),
    ],
)
def test_a_bad_pose_is_refused(values, cause):
    with pytest.raises(ArmikError, match=cause):
        transforms.checked_pose(values, "it")
