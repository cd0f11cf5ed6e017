"""An arm's names, limits and poses."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from armik._errors import ArmikError
from armik._jit import Table
from armik._jit._entry import Entry
from armik._types import Array, ArrayLike
from armik.kinematics._forward import pack
from armik.kinematics._forward_entries import tool_jacobians, tool_poses
from armik.kinematics._input import as_floats, check_joint_values
from armik.model._chain import Chain
from armik.model._transforms import inverse, joint_motion

_PLAIN_CHUNK = 256  # plain code works on lists, which are four times the size of arrays


def _read_only(values: Array) -> Array:
    values = np.array(values, dtype=float)
    values.flags.writeable = False
    return values


class ForwardKinematics:
    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._table: Table = pack(chain)
        self._lower, self._upper = _read_only(chain.lower), _read_only(chain.upper)
        self._home = _read_only(chain.home)

    @property
    def name(self) -> str:
        return self._chain.robot.name

    @property
    def joint_names(self) -> tuple[str, ...]:
        """The independent joints from base to tip: the order of every joint vector."""
        return self._chain.joint_names

    @property
    def base(self) -> str:
        return self._chain.base

    @property
    def tip(self) -> str:
        return self._chain.tip

    @property
    def lower(self) -> Array:
        """Lower limits (rad or m); minus infinity where there is none."""
        return self._lower

    @property
    def upper(self) -> Array:
        return self._upper

    @property
    def home(self) -> Array:
        """Joints that are inside the limits and not singular."""
        return self._home.copy()

    def fk(self, q: ArrayLike | Mapping[str, float]) -> Array:
        """The tool's pose in the base frame: (n,) -> (4, 4), or (N, n) -> (N, 4, 4)."""
        return self._for_each(tool_poses, q, (4, 4))

    def jacobian(self, q: ArrayLike | Mapping[str, float]) -> Array:
        """(6, n), or (N, 6, n): the tool's velocity in base axes, linear rows first."""
        return self._for_each(tool_jacobians, q, (6, len(self._home)))

    def link_poses(self, q: ArrayLike | Mapping[str, float]) -> dict[str, Array]:
        """Every link's pose in the base frame. Other joints rest as near zero as they can."""
        robot = self._chain.robot
        values = {
            name: min(max(0.0, joint.limits.lower), joint.limits.upper)
            for name, joint in robot.joints.items()
        }
        values.update(zip(self.joint_names, self._joints(q)))
        children = {joint.child for joint in robot.joints.values()}
        poses = {name: np.eye(4) for name in robot.links if name not in children}
        for name, joint in robot.joints.items():
            mimic = joint.mimic
            value = mimic.multiplier * values[mimic.joint] + mimic.offset if mimic else values[name]
            poses[joint.child] = poses[joint.parent] @ joint.origin
            if joint.kind != "fixed":
                motion = joint_motion(joint.axis, joint.kind == "prismatic", value)
                poses[joint.child] = poses[joint.child] @ motion
        to_base = inverse(poses[self.base])
        return {name: to_base @ pose for name, pose in poses.items()}

    def _joints(self, values: Any, what: str = "q", *, many: bool = False) -> Array:
        """Checked joint values from a sequence, or from a mapping that names every joint."""
        names = self.joint_names
        if isinstance(values, Mapping):
            if unknown := [name for name in values if name not in names]:
                raise ArmikError(
                    f"{what} names the unknown joint {unknown[0]!r}; "
                    f"the joints are {', '.join(names)}"
                )
            if missing := [name for name in names if name not in values]:
                raise ArmikError(f"{what} gives no value for {', '.join(missing)}")
            values = [values[name] for name in names]
        q = as_floats(values, what)
        if not 1 <= q.ndim <= 1 + many or q.shape[-1] != len(names):
            given = f"{len(q)} values" if q.ndim == 1 else f"shape {q.shape}"
            raise ArmikError(
                f"{what} has {given}, but the arm has {len(names)} joints: {', '.join(names)}"
            )
        check_joint_values(q, names, what)
        return q

    def _for_each(self, entry: Entry, values: Any, shape: tuple[int, int]) -> Array:
        q = self._joints(values, many=True)
        out = np.empty(q.shape[:-1] + shape)
        if q.ndim == 1:
            entry(self._table, q, 1, out)
            return out
        done = 0
        while done < len(q):
            end = len(q) if entry.compiled else min(len(q), done + _PLAIN_CHUNK)
            entry(self._table, q[done:end], end - done, out[done:end])
            done = end
        return out
