"""Forward kinematics straight from a URDF's text. It stands in for Pinocchio."""

import numpy as np
from scipy.spatial.transform import Rotation


def _vector(joint, tag, attribute, default):
    element = joint.find(tag)
    text = default if element is None else element.get(attribute, default)
    return np.array(text.split(), dtype=float)


class Walk:
    """The joints from the file's root to one link."""

    def __init__(self, root, link):
        above = {joint.find("child").get("link"): joint for joint in root.findall("joint")}
        self._joints = []
        while link in above:
            joint, origin, twist = above[link], np.eye(4), np.zeros((4, 4))
            origin[:3, 3] = _vector(joint, "origin", "xyz", "0 0 0")
            rpy = _vector(joint, "origin", "rpy", "0 0 0")
            origin[:3, :3] = Rotation.from_euler("xyz", rpy).as_matrix()
            kind, axis = joint.get("type"), _vector(joint, "axis", "xyz", "1 0 0")
            if kind == "prismatic":
                twist[:3, 3] = axis / np.linalg.norm(axis)
            elif kind != "fixed":
                twist[:3, :3] = np.cross(np.eye(3), axis / np.linalg.norm(axis))
            terms = origin, origin @ twist, origin @ twist @ twist
            self._joints.insert(0, (joint.get("name"), kind, terms))
            link = joint.find("parent").get("link")

    def pose(self, values):
        """By Rodrigues's formula. ``values`` has a number or an (N, 1, 1) array for each joint."""
        pose = np.eye(4)
        for name, kind, (still, first, second) in self._joints:
            if name not in values:
                pose = pose @ still
            elif kind == "prismatic":
                pose = pose @ (still + values[name] * first)
            else:
                sin, cos = np.sin(values[name]), np.cos(values[name])
                pose = pose @ (still + sin * first + (1.0 - cos) * second)
        return pose
