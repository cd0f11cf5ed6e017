import os
import sys
from pathlib import Path

os.environ["ARMIK_COMPILE"] = "off"
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "armik_ros" / "test"))  # for dds

import pytest

pytest.register_assert_rewrite("dds", "launching", "simulated_robot")

from launching import launch_graph  # noqa: E402


@pytest.fixture
def graph():
    with launch_graph() as graph:
        yield graph


@pytest.fixture(scope="module")
def module_graph():
    with launch_graph() as graph:
        yield graph
