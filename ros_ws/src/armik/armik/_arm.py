"""The arm as users meet it, and the ways to make one."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

from armik._types import ArrayLike
from armik.dynamics._methods import ArmDynamics
from armik.model._build import build_chain, with_tool
from armik.model._load import load_robot, robot_from_xml


class Arm(ArmDynamics):
    """A chain of joints from a base link to a tool: its kinematics and its dynamics.

    Make one with `load`, `planar`, `Arm.from_urdf`, `Arm.from_dh` or `Arm.from_screws`.
    """

    __module__ = "armik"

    @classmethod
    def from_urdf(
        cls,
        text: str | bytes,
        base: str | None = None,
        tip: str | None = None,
        *,
        tool: ArrayLike | None = None,
        xacro_args: Mapping[str, object] | None = None,
    ) -> Arm:
        """An arm from URDF text, such as a ``robot_description``. See `load` for the arguments.

        The text is expanded as xacro only if ``xacro_args`` is given; it may be empty.
        """
        return cls(build_chain(robot_from_xml(text, xacro_args), base, tip, tool))

    @classmethod
    def from_dh(
        cls,
        rows: Sequence[Mapping[str, Any]] | None = None,
        *,
        convention: str = "standard",
        name: str = "arm",
        tool: ArrayLike | None = None,
        **columns: Any,
    ) -> Arm:
        """An arm from ``"standard"`` or ``"modified"`` DH parameters, in metres and radians.

        Give a mapping for each joint, or a sequence for each column:
        ``Arm.from_dh(a=[0.3, 0.3], alpha=[0, 0], d=[0, 0])``. The other columns are ``theta``,
        ``joint`` (a name), ``type``, ``lower``, ``upper``, ``velocity``, ``acceleration``,
        ``jerk`` and ``effort``.
        """
        from armik.model._dh_files import dh_from_python

        return cls(build_chain(dh_from_python(rows, columns, convention, name), tool=tool))

    @classmethod
    def from_screws(
        cls,
        axes: ArrayLike,
        home: ArrayLike,
        *,
        limits: ArrayLike | None = None,
        joint_names: Sequence[str] | None = None,
        name: str = "arm",
        tool: ArrayLike | None = None,
    ) -> Arm:
        """An arm as a product of exponentials.

        ``axes`` has one row (wx, wy, wz, vx, vy, vz) for each joint, in the base frame, with w
        zero for a prismatic joint. ``home`` is the tool's 4x4 pose with every joint at zero.
        ``limits`` has one (lower, upper) for each joint.
        """
        from armik.model._serial import screw_robot

        return cls(build_chain(screw_robot(axes, home, limits, joint_names, name), tool=tool))

    def with_tool(self, tool: ArrayLike | None) -> Arm:
        """A copy whose tool is at this pose in the tip link, in place of any earlier offset.

        The pose is a 4x4, or x, y, z (m), alone or with roll, pitch, yaw or with a quaternion.
        """
        return type(self)(with_tool(self._chain, tool))

    def to_urdf(self) -> str:
        """The whole robot as URDF text, with simple visuals if it has none of its own."""
        from armik.model._urdf_writer import write_urdf

        return write_urdf(self._chain)

    def __repr__(self) -> str:
        return f"<Arm {self.name}: {len(self.joint_names)} joints from {self.base} to {self.tip}>"


def load(
    source: str | os.PathLike[str],
    base: str | None = None,
    tip: str | None = None,
    *,
    tool: ArrayLike | None = None,
    xacro_args: Mapping[str, object] | None = None,
    convention: str | None = None,
    length_unit: str | None = None,
    angle_unit: str | None = None,
) -> Arm:
    """A built-in arm by name, or one from a URDF, a xacro or a DH table (CSV or YAML).

    ``base`` and ``tip`` name links, and are found where they are plain. ``tool`` is an offset
    from the tip, as in `Arm.with_tool`. ``convention``, ``length_unit`` and ``angle_unit`` are
    for a DH table that does not state them.
    """
    options = {"convention": convention, "length_unit": length_unit, "angle_unit": angle_unit}
    return Arm(build_chain(load_robot(source, xacro_args, options), base, tip, tool))


def planar(*lengths: float, tool: ArrayLike | None = None) -> Arm:
    """Two or three links of these lengths (m) in the xy-plane, with no limits."""
    from armik.model._serial import planar_robot

    return Arm(build_chain(planar_robot(lengths), tool=tool))
