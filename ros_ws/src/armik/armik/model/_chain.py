"""The one internal form of an arm: the path through a robot from a base link to a tip link."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from armik._types import Array
from armik.model._robot import Inertial, Limits, Robot


@dataclass(frozen=True, eq=False)
class Step:
    """One moving joint on the path. Its value is ``multiplier * q[variable] + offset``."""

    joint: str
    origin: Array  # from the previous step's child link (or the base), fixed joints folded in
    axis: Array  # unit vector in this step's child link
    prismatic: bool
    variable: int
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Chain:
    """``joint_names`` are the independent joints, base to tip; a mimic joint is only a step."""

    robot: Robot
    base: str
    tip: str
    joint_names: tuple[str, ...]
    limits: tuple[Limits, ...]  # one per name, narrowed by the limits of its mimics on the path
    steps: tuple[Step, ...]
    end: Array  # from the last step's child link to the tool, any tool offset included
    home: Array  # inside the limits
    gravity: tuple[float, float, float] = (0.0, 0.0, -9.81)  # in the base frame
    tool: Array = field(default_factory=lambda: np.eye(4))  # from the tip link to the tool

    @property
    def lower(self) -> Array:
        return np.array([limit.lower for limit in self.limits])

    @property
    def upper(self) -> Array:
        return np.array([limit.upper for limit in self.limits])

    payload: Inertial | None = None  # carried by the tip link, in that link's frame
