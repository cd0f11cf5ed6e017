"""Forward, inverse and velocity kinematics."""

from armik.kinematics.ik._result import IKBatch, IKResult

__all__ = ["IKBatch", "IKResult"]
