"""Type aliases for the arrays that hold no floats."""

from typing import Any

from numpy.typing import NDArray

Indices = NDArray[Any]
Mask = NDArray[Any]
