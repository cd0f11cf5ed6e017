"""Values that were computed apart from armik: by the cosine rule, and with EAIK for the Gluon."""

import numpy as np
import pytest
from support.arms import load_arm
from support.ik_checks import joint_distance

import armik


def planar_arm(arm):
    return load_arm(arm) if isinstance(arm, str) else armik.planar(*arm)


def by_label(result):
    return dict(zip(result.labels, np.degrees(result.q)))


@pytest.mark.parametrize(
    ("arm", "target", "down", "up"),
    [
        ((1.0, 0.8), (1.0731, 1.2727), (29.9972, 45.0031), (69.7297, -45.0031)),
        ((1.0, 0.8), (0, 1.5), (60.4586, 67.5889), (119.5414, -67.5889)),
        ("planar_2dof", (0.4, 0.2), (-15.2453, 83.6206), (68.3754, -83.6206)),
        ("planar_2dof", (0.3, 0.3), (0, 90), (90, -90)),
        (
            "planar_3dof",
            (0.1, 0.133, 0, 0, 0, np.sqrt(0.5), np.sqrt(0.5)),
            (0.0875, 93.5877, -3.6752),
            (75.8209, -93.5877, 107.7668),
        ),
    ],
)
def test_both_elbows(arm, target, down, up):
    result = planar_arm(arm).ik(target)
    assert by_label(result) == {
        "elbow_down": pytest.approx(down, abs=6e-5),
        "elbow_up": pytest.approx(up, abs=6e-5),
    }
    assert result.complete
    assert not result.singular.any()


@pytest.mark.parametrize(("target", "elbow"), [((1.8, 0), 0), ((0.2, 0), 180)])
def test_the_edges_of_the_workspace_have_one_singular_solution(target, elbow):
    result = armik.planar(1.0, 0.8).ik(target)
    assert result.labels == ["elbow_singular"]
    assert result.singular.tolist() == [True]
    assert np.abs(np.degrees(result.q[0])) == pytest.approx([0, elbow], abs=1e-9)


@pytest.mark.parametrize(
    ("target", "words"),
    [((3, 0), ["3.0 m away", "reach is 1.8 m"]), ((0.1, 0), ["inside the 0.2 m dead zone"])],
)
def test_unreachable_targets_say_why(target, words):
    result = armik.planar(1.0, 0.8).ik(target)
    assert (result.status, result.q.shape) == ("unreachable", (0, 2))
    assert all(word in result.message for word in words), result.message


def test_equal_links_folded_onto_the_base_keep_the_seed():
    result = armik.planar(1.0, 1.0).ik((0, 0), seed=[0.7, 2.0])
    assert result.q == pytest.approx(np.array([[0.7, np.pi]]))
    assert result.singular[0]


def test_the_gluon_at_zero():
    arm = load_arm("gluon_6l3")
    pose = arm.fk(np.zeros(6))
    assert pose[:3, 3] == pytest.approx([0.35, -0.05, 0.07])
    result = arm.ik(pose, seed=np.zeros(6))
    assert result.q[0] == pytest.approx(np.zeros(6), abs=1e-9)
    assert result.singular[0]


@pytest.mark.parametrize(
    ("joints", "position", "unlimited", "limited"),
    [
        ((30, -15, 45, 0, 30, 0), (0.317794, 0.125743, 0.097255), 4, 2),
        ((20, 60, 50, 170, 70, -40), (0.035099, -0.040434, 0.408950), 8, 4),
        ((20, 60, -50, 40, 70, -40), (0.271478, 0.045601, 0.279969), 8, 4),
    ],
)
def test_the_gluon_has_these_many_solutions(joints, position, unlimited, limited):
    arm, q = load_arm("gluon_6l3"), np.radians(joints)
    pose = arm.fk(q)
    assert pose[:3, 3] == pytest.approx(position, abs=1e-6)
    assert len(arm.ik(pose, limits=False)) == unlimited
    result = arm.ik(pose)
    assert len(result) == limited
    assert joint_distance(result.q, q).min() < 1e-12


def test_the_gluon_from_a_typed_position_and_quaternion():
    target = 0.317794, 0.125743, 0.097255, 0.77451905, -0.15849365, 0.15849365, 0.59150635
    assert by_label(load_arm("gluon_6l3").ik(target)) == {
        "shoulder_front/elbow_down/wrist_unflipped": pytest.approx(
            [30, -15, 45, 0, 30, 0], abs=2e-3
        ),
        "shoulder_front/elbow_up/wrist_unflipped": pytest.approx(
            [30, 23.227, -45, 51.773, 30, 0], abs=2e-3
        ),
    }
