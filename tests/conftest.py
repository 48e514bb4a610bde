import os
import re
from pathlib import Path

import pytest
from hypothesis import settings

from gridtempo.federates.network.opendss import engine  # noqa: F401  (before any test imports `dss` itself)
from gridtempo.federates.threads import use_one_thread
from gridtempo.federations import run

use_one_thread()  # on a busy machine, numpy's threads make the forecasts' tests ten times slower
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


# What `make test-quick` runs: tests that start no federation, and one short run of each market.
QUICK = re.compile(
    r"""/test_(structure|scenarios|series|network_interface|estimation|supporting_duals|switching|programme_builder
              |lots|clearing|price_components|auction|matching|headroom|devices|demand|trade_log|exchange
              |frames|guards|response|hardware_checks|watchdog)\.py
       |test_same_results\[\w+-devices\]""",
    re.VERBOSE,
)


@pytest.hookimpl(tryfirst=True)  # before the markers select tests and share them out
def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("slow"):
            item.add_marker(pytest.mark.timeout(900))
        elif QUICK.search(item.nodeid):
            item.add_marker(pytest.mark.quick)
        # A file's tests share their runs, so they go to one worker.
        if "simulate" in item.fixturenames and not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))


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
