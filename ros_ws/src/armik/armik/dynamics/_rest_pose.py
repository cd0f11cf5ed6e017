"""The pose at which the impedance controller's spring is slack, on its way to a target."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from armik._errors import ArmikError
from armik._types import Array, ArrayLike
from armik.dynamics._impedance_settings import ImpedanceSettings
from armik.model._transforms import (
    axis_angle_from_matrix,
    checked_pose,
    finite_array,
    matrix_from_axis_angle,
)

_FARTHEST = 1e3  # m


class RestPose:
    """It moves at a bounded speed and waits for the tool, so a blocked arm stores little energy."""

    def __init__(self, holds_whole_pose: bool) -> None:
        self._holds_whole_pose = holds_whole_pose
        self.forget()

    def forget(self) -> None:
        self.placed = False
        self._turns_freely = False
        self._pose, self._target = np.eye(4), np.eye(4)

    def aim(self, target: ArrayLike) -> None:
        """A bare position keeps the orientation, or frees it on an arm that could not keep it."""
        values = finite_array(target, "the target")
        pose = checked_pose(
            np.append(values, 0.0) if values.shape == (2,) else values, "the target"
        )
        if np.abs(pose[:3, 3]).max() > _FARTHEST:
            raise ArmikError(f"the target {pose[:3, 3].tolist()} is beyond any arm")
        bare = values.shape in ((2,), (3,)) or (values.shape == (7,) and not values[3:].any())
        if bare:
            pose[:3, :3] = self._pose[:3, :3]
        self._target, self._turns_freely = pose, bare and not self._holds_whole_pose

    def give_way(self, tool: Array, share: float) -> None:
        """Go this share of the way to the tool, and keep the target."""
        axis, angle = axis_angle_from_matrix(tool[:3, :3] @ self._pose[:3, :3].T)
        self._pose[:3, :3] = matrix_from_axis_angle(axis, share * angle) @ self._pose[:3, :3]
        self._pose[:3, 3] += share * (tool[:3, 3] - self._pose[:3, 3])

    def advance(
        self,
        tool: Array,
        step: float,
        settings: ImpedanceSettings,
        turnable: Callable[[Array], Array],
    ) -> Array:
        """Move on by ``step`` seconds. Returns the offset and the turn from the tool to here."""
        if not self.placed:
            self._pose, self._target, self.placed = tool.copy(), tool.copy(), True
        here, rotation = self._pose[:3, 3], self._pose[:3, :3]
        stride = _at_most(self._target[:3, 3] - here, settings.max_speed * step)
        offset = here - tool[:3, 3]
        if stride.any():
            offset = _at_most(offset + stride, max(settings.max_lead, _length(offset)))
            self._pose[:3, 3] = tool[:3, 3] + offset

        if self._turns_freely:
            rotation[:] = tool[:3, :3]
        turn = turnable(_turn(tool, rotation))
        axis, angle = axis_angle_from_matrix(self._target[:3, :3] @ rotation.T)
        if angle > 1e-9 and not self._turns_freely:
            next_rotation = (
                matrix_from_axis_angle(axis, min(angle, settings.max_angular_speed * step))
                @ rotation
            )
            next_turn = turnable(_turn(tool, next_rotation))
            if _length(next_turn) <= max(settings.max_angular_lead, _length(turn)):
                rotation[:], turn = next_rotation, next_turn
        return np.concatenate([offset, turn])


def _length(vector: Array) -> float:
    return float(vector @ vector) ** 0.5


def _at_most(vector: Array, length: float) -> Array:
    return vector if _length(vector) <= length else vector * (length / _length(vector))


def _turn(pose: Array, rotation: Array) -> Array:
    axis, angle = axis_angle_from_matrix(rotation @ pose[:3, :3].T)
    return axis * angle
