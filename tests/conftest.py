"""Settings for the tests and the docstring examples alike."""

import matplotlib
import matplotlib.pyplot as plt
import pytest
from hypothesis import HealthCheck, settings

collect_ignore = ["core/under_memory_limit.py"]  # importing it limits this process's memory

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--cases", help="another output of tests/reference/make_cases.R to compare with"
    )


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
