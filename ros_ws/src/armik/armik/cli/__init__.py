"""The ``armik`` command."""

from armik.cli._main import main

__all__ = ["main"]
