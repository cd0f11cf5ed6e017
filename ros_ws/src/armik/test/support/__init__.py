"""Helpers that the core's tests share."""

import os

FULL = os.environ.get("ARMIK_FULL") == "1"


def sample_size(quick, full):
    """The size of a sweep: ``full`` with ARMIK_FULL=1, and otherwise one that suits CI."""
    return full if FULL else quick
