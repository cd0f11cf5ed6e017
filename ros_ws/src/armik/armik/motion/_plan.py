"""What planning gives: a trajectory, or the reason why there is none."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from armik.motion._trajectory import Trajectory


class Pace(NamedTuple):
    """What a request says about speed. A tool speed of 0 is none."""

    scale: float
    tool_speed: float = 0.0
    least_time: float = 0.0


@dataclass(frozen=True, eq=False)
class Plan:
    """A trajectory, or a refusal.

    ``status`` is ``ok``, ``unreachable``, ``joint_limits``, ``collision``, ``not_found`` or
    ``discontinuous``. For a tool target, ``label`` is the branch that the move ends on, and
    ``matched`` the parts of the target that it meets.
    """

    status: str
    message: str
    trajectory: Trajectory | None = None
    label: str = ""
    matched: str = ""

    @property
    def success(self) -> bool:
        return self.status == "ok"

    def __bool__(self) -> bool:
        return self.success


class Refusal(Exception):
    """Carries a refusal up to the planner, which returns it as a `Plan`.

    ``progress`` is the fraction of the path that was possible, to report the best of several tries.
    """

    def __init__(self, status: str, message: str, progress: float = 0.0) -> None:
        super().__init__(message)
        self.status, self.message, self.progress = status, message, progress
