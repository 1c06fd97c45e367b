import os
import shutil
import signal
import sys
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings
from models.interregional.world import world, write_project
from support import makeuse

from makeuse.pipelines.startup import collect_rarely

collect_rarely()
# A shell starts background jobs with Ctrl-C ignored, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

DATA = Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def shared():
    """The folder of published tables and reference projects."""
    folder = os.environ.get("MAKEUSE_SHARED")
    if not folder:
        pytest.skip("published data: set MAKEUSE_SHARED to the folder that holds it")
    return Path(folder).resolve()


@pytest.fixture
def tiny(tmp_path):
    """A copy of the worked example that a test may change."""
    return Path(shutil.copytree(DATA / "tiny", tmp_path / "tiny"))


@pytest.fixture(scope="session")
def two_regions():
    return world(4, regions=2)


@pytest.fixture(scope="session")
def built_regions(two_regions, tmp_path_factory):
    """The project, built in one process, and what the command said."""
    root = write_project(tmp_path_factory.mktemp("regions") / "project", two_regions.members)
    return root, makeuse("build", root)


@pytest.fixture(autouse=True)
def no_instance_from_an_earlier_test(monkeypatch):
    """A sensor's test context enters its instance twice, which leaves Dagster pointing at it once it is closed.

    That pointer serves only definitions with stored state, and ours have none.
    """
    if module := sys.modules.get("dagster._core.storage.defs_state.base"):
        monkeypatch.setattr(module.DefsStateStorage, "get", classmethod(lambda _: None))


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the tests and cases marked thorough")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--quick"):
        _leave_out_thorough(config, items)
    # The slowest files start first, so that parallel workers finish together.
    slow = [
        *("test_ui", "test_true_economies", "test_coverage", "test_shared_cases", "test_examples", "test_faults"),
        *("test_review", "test_plausibility", "test_build", "test_browser", "test_cluster", "test_input_account"),
        *("test_blocking_checks", "test_suppressed", "test_regional_builds", "test_agencies", "test_warnings"),
        *("test_released_project", "test_given_figures", "test_manual", "test_editing", "test_out_of_date"),
    ]
    items.sort(key=lambda item: slow.index(item.path.stem) if item.path.stem in slow else len(slow))


def _leave_out_thorough(config, items):
    seen, kept, left = Counter(), [], []
    for item in items:
        mark, test = item.get_closest_marker("thorough"), item.nodeid.partition("[")[0]
        seen[test] += 1
        (left if mark and seen[test] > mark.kwargs.get("after", 0) else kept).append(item)
    config.hook.pytest_deselected(items=left)
    items[:] = kept


@pytest.fixture(scope="session")
def chromium(tmp_path_factory):
    binary = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    driver = shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("no Chromium and chromedriver on PATH: .ci/browser installs them")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = binary
    quiet = ("gpu", "quic", "background-networking", "component-update", "sync", "dev-shm-usage")
    for flag in ("headless", "no-first-run", *(f"disable-{name}" for name in quiet)):
        options.add_argument(f"--{flag}")
    options.add_argument(f"--user-data-dir={tmp_path_factory.mktemp('profile')}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    # With the driver's path given, Selenium downloads nothing.
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser
