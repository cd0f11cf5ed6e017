"""The door between ordinary code and kernels."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from armik._jit import _loader
from armik._jit._primitives import kernel
from armik._types import ArrayLike

IN = "in"  # a C-contiguous float64 array of any shape, or a Table; the kernel sees it flat
OUT = "out"  # such an array that the kernel may also write


class Table:
    """Constants that an entry reads on every call, kept in the form that suits each mode."""

    __slots__ = ("array", "values")

    def __init__(self, values: ArrayLike) -> None:
        self.array = np.array(values, dtype=np.float64).ravel()
        self.values: list[float] = self.array.tolist()


class Entry:
    """Calls the compiled kernel once it is loaded, and the plain one until then."""

    def __init__(self, plain: Callable[..., Any], parameters: tuple[object, ...], nogil: bool):
        self.plain = plain
        self.parameters = parameters
        self.nogil = nogil
        self.compiled: Callable[..., Any] | None = None
        self._buffers = [i for i, kind in enumerate(parameters) if kind in (IN, OUT)]

    def __call__(self, *arguments: Any) -> Any:
        passed = list(arguments)
        compiled = self.compiled
        for i in self._buffers:
            buffer = passed[i]
            if type(buffer) is Table:
                passed[i] = buffer.array if compiled else buffer.values
            elif buffer.dtype != np.float64 or not buffer.flags.c_contiguous:
                raise TypeError(f"{self.plain.__name__}: argument {i} is not contiguous float64")
            else:
                passed[i] = buffer.ravel() if compiled else buffer.ravel().tolist()
        if compiled:
            return compiled(*passed)
        started = time.perf_counter()
        result = self.plain(*passed)
        for i in self._buffers:
            if self.parameters[i] == OUT:
                arguments[i].ravel()[:] = passed[i]
        _loader.spent_in_plain_code(self, time.perf_counter() - started)
        return result


def entry(*parameters: object, nogil: bool = True) -> Callable[[Callable[..., Any]], Entry]:
    """Make a kernel callable with arrays. Each parameter is `IN`, `OUT`, `int` or `float`.

    The kernel returns nothing, a number or a tuple of numbers. Its module's name must end in
    ``_entries``, which is how `warm_up` finds it.
    """
    return lambda function: Entry(kernel(function), parameters, nogil)
