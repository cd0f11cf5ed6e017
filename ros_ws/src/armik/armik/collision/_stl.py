"""Finding a URDF's mesh files, and reading those that are STL."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from armik._errors import ArmikError
from armik._types import Array

MAX_STL_BYTES = 100_000_000

_BINARY_HEADER = 84
_BINARY_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("extra", "<u2")])
_VERTEX = re.compile(rb"vertex\s+(\S+)\s+(\S+)\s+(\S+)")
_NAME_LINE = re.compile(rb"solid(?:(?!facet\s+normal)[^\r\n])*")
_LEVELS_UP = 4


def find_mesh(filename: str, folder: str) -> Path | None:
    """The file that a ``<mesh filename=...>`` means, for a URDF that lies in ``folder``."""
    for candidate in _candidates(filename.strip().replace("\\", "/"), folder):
        # Exports from Windows often spell the extension in another case than the file does.
        stem, extension = os.path.splitext(candidate)
        for spelling in (extension, extension.lower(), extension.upper()):
            for path in (stem + spelling, unquote(stem) + spelling):
                if os.path.isfile(path):
                    return Path(path)
    return None


def _candidates(filename: str, folder: str) -> Iterator[Path]:
    here = Path(os.path.abspath(folder))
    nearby = [here, *here.parents][:_LEVELS_UP] if folder else []
    scheme, _, rest = filename.rpartition("://")
    if scheme in ("package", "model"):
        package, _, inside = rest.lstrip("/").partition("/")
        yield from (parent / package / inside for parent in nearby)
        for variable, below in (("AMENT_PREFIX_PATH", "share"), ("ROS_PACKAGE_PATH", "")):
            for prefix in filter(None, os.environ.get(variable, "").split(os.pathsep)):
                yield Path(prefix, below, package, inside)
                if Path(prefix).name == package:
                    yield Path(prefix, inside)
        # A download is often in a folder that is not named after the package.
        yield from (parent / inside for parent in nearby if _may_be(parent, package))
    elif scheme in ("", "file"):
        if os.path.isabs(rest):
            yield Path(rest)
        else:
            yield from (parent / rest for parent in nearby[:2])


def _may_be(folder: Path, package: str) -> bool:
    """False for a folder that says it is another package, whose meshes may have the same names."""
    try:
        manifest = (folder / "package.xml").read_bytes()
    except OSError:
        return True
    return re.search(rb"<name>\s*%s\s*</name>" % re.escape(package.encode()), manifest) is not None


def read_stl(path: Path) -> Array:
    """The (N, 3, 3) corners of an ASCII or binary STL file's triangles."""
    try:
        if path.stat().st_size > MAX_STL_BYTES:
            raise ArmikError(f"it is larger than {MAX_STL_BYTES // 1_000_000} MB")
        data = path.read_bytes()
    except OSError as error:
        raise ArmikError(f"it cannot be read: {error.strerror}") from None
    # Binary files may begin with "solid" too, so the triangle count decides.
    count = int.from_bytes(data[_BINARY_HEADER - 4 : _BINARY_HEADER], "little")
    if count and len(data) >= _BINARY_HEADER + count * _BINARY_TRIANGLE.itemsize:
        corners = np.frombuffer(data, _BINARY_TRIANGLE, count, _BINARY_HEADER)["corners"]
    else:
        corners = _read_ascii(data)
    if not np.isfinite(corners).all():
        raise ArmikError("it holds NaN or infinite numbers")
    return np.array(corners, dtype=np.float64)


def _read_ascii(data: bytes) -> Array:
    # Only keywords and numbers matter, and without its zero bytes UTF-16 spells them as ASCII does.
    text = data.replace(b"\0", b"").lower()
    vertices = _VERTEX.findall(_NAME_LINE.sub(b"", text).replace(b",", b"."))
    if not vertices:
        raise ArmikError("it holds no triangles, or is cut short")
    if len(vertices) != 3 * text.count(b"endfacet") or b"endsolid" not in text[-1000:]:
        raise ArmikError("it is cut short, or has a facet without three vertices")
    try:
        return np.array([float(value) for vertex in vertices for value in vertex]).reshape(-1, 3, 3)
    except ValueError:
        raise ArmikError("it has a vertex that is not three numbers") from None
