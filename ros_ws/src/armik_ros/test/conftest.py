import os

# Set before any message is imported: Humble always checks the types of fields.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
os.environ["ARMIK_COMPILE"] = "cached" if os.environ.get("ARMIK_TEST_COMPILED") == "1" else "off"
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest

pytest.register_assert_rewrite("dds")

from dds import Graph  # noqa: E402


@pytest.fixture
def graph():
    with Graph() as graph:
        yield graph


@pytest.fixture(scope="module")
def module_graph():
    """For nodes that several tests share: each process takes about a second to start."""
    with Graph() as graph:
        yield graph
