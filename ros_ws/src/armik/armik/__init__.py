"""Every inverse-kinematics solution for a robot arm, and safe motion to it."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from armik._errors import ArmikError

if TYPE_CHECKING:
    from armik._arm import Arm, load, planar
    from armik._jit import warm_up
    from armik.collision import Scene
    from armik.kinematics import IKBatch, IKResult
    from armik.motion import Planner

__version__ = "0.1.0"
__all__ = [
    "Arm",
    "ArmikError",
    "IKBatch",
    "IKResult",
    "Planner",
    "Scene",
    "load",
    "planar",
    "warm_up",
]

# Each is imported on first use, so that a program pays only for the parts that it calls.
_MODULE_OF = {
    "Arm": "_arm",
    "load": "_arm",
    "planar": "_arm",
    "warm_up": "_jit",
    "IKBatch": "kinematics",
    "IKResult": "kinematics",
    "Scene": "collision",
    "Planner": "motion",
}
_SUBPACKAGES = ("collision", "dynamics", "kinematics", "motion", "plots", "servo")

if not TYPE_CHECKING:  # a type checker would take any misspelt name for a lazy one

    def __getattr__(name: str) -> Any:
        if name in _SUBPACKAGES:
            return importlib.import_module(f"armik.{name}")
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'armik' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"armik.{_MODULE_OF[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES, "__version__"])
