"""The compiler's own process: ``python -m armik._jit._compiler MODULE ENTRY`` fills the cache."""

from __future__ import annotations

import importlib
import os
import sys

from armik._jit import _cache


def main(module: str, name: str) -> None:
    entry = getattr(importlib.import_module(module), name)
    file = _cache.path(entry)
    file.parent.mkdir(parents=True, exist_ok=True)
    with open(file.with_name(f"{name}.lock"), "w") as lock:
        if sys.platform != "win32":
            import fcntl

            os.nice(10)
            fcntl.flock(lock, fcntl.LOCK_EX)  # several nodes start at once; one compiles
        if not file.exists():
            from armik._jit import _numba

            _cache.write(file, _numba.compile_entry(entry))


if __name__ == "__main__":
    main(*sys.argv[1:])
