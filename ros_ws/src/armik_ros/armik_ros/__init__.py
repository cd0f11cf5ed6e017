"""armik on ROS 2: the nodes and their Python client."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from armik_ros._client import ArmClient
    from armik_ros._connection import ArmClientError

__all__ = ["ArmClient", "ArmClientError"]


def __getattr__(name: str) -> Any:
    """Imported on first use, so that the nodes start without the client."""
    if name not in __all__:
        raise AttributeError(f"module 'armik_ros' has no attribute {name!r}")
    from armik_ros import _client

    return getattr(_client, name)
