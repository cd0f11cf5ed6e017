"""Torques, energy, simulation and impedance control. Most of it is methods of `armik.Arm`."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from armik.dynamics._impedance import ImpedanceController
    from armik.dynamics._impedance_settings import ImpedanceSettings
    from armik.dynamics._simulation import Simulation, computed_torque

__all__ = ["ImpedanceController", "ImpedanceSettings", "Simulation", "computed_torque"]

# Loading any arm passes through this package, so its parts wait until they are asked for.
_MODULE_OF = {
    "ImpedanceController": "_impedance",
    "ImpedanceSettings": "_impedance_settings",
    "Simulation": "_simulation",
    "computed_torque": "_simulation",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
