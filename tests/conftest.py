import os
from pathlib import Path

import pytest
from hypothesis import settings

from gridtempo.federations import run

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("slow"):
            item.add_marker(pytest.mark.timeout(900))


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        skip_unless_ci("the public data in ../shared/data is absent")
    return folder


def skip_unless_ci(reason):
    (pytest.fail if os.environ.get("GRIDTEMPO_NO_SKIPS") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def needs():
    """Skip for want of a tool, except where every test must run."""
    return lambda present, reason: present or skip_unless_ci(reason)


@pytest.fixture(scope="session")
def simulate(tmp_path_factory):
    """Run a scenario through a real broker, once for each distinct call."""
    done = {}

    def cached(scenario, overrides=None):
        key = repr((scenario, sorted((overrides or {}).items())))
        if key not in done:
            done[key] = run(scenario, overrides, out=tmp_path_factory.mktemp("run"))
        return done[key]

    return cached
