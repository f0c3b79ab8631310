import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings
from support import DATA, need

from pastune.support.machine import collect_garbage_seldom
from pastune.tuning.backends.irace.remedies import is_root
from pastune.tuning.backends.registry import backend_names

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Tests name instances by path, so the variable is kept only for those that ask for the benchmark.
_BENCHMARK = os.environ.pop("PASTUNE_INSTANCES", "")
os.environ["PASTUNE_TEST_BENCHMARK"] = _BENCHMARK or os.environ.get("PASTUNE_TEST_BENCHMARK", "")


def pytest_configure(config):
    collect_garbage_seldom()
    # Hundreds of commands are started, and each would compile its Python anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    # Compiled code is kept between test runs, away from the user's own cache.
    os.environ["PASTUNE_CACHE"] = str(config.rootpath / ".pytest_cache" / "pastune")
    # The tests read suggested commands as a POSIX shell does, which on Windows is Git's bash.
    os.environ["MSYSTEM"] = "MINGW64"
    # Should a test reach for a download by mistake, it stays on this machine.
    os.environ["PASTUNE_BENCHMARK_URL"] = (config.rootpath / "no-such-folder").as_uri()


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def benchmark_folder():
    folder = Path(os.environ["PASTUNE_TEST_BENCHMARK"] or "/no-such-folder")
    need((folder / "testdata01.txt").exists(), "set PASTUNE_INSTANCES to the benchmark's folder")
    return folder


@pytest.fixture(scope="session")
def real_irace():
    from pastune.tuning.backends.irace.status import irace_status

    status = irace_status()
    need(not status.problem, f"{status.problem}: {status.remedy}")
    return status


@pytest.fixture(params=backend_names())
def backend(request, monkeypatch):
    """A test that takes this is part of the contract that every back end must keep."""
    if request.param == "irace":
        status = request.getfixturevalue("real_irace")
        # R has answered once; asking again would add a second to every tuning.
        monkeypatch.setattr("pastune.tuning.backends.irace.status.irace_status", lambda: status)
    return request.param


@pytest.fixture
def browser():
    """Opens a file on a screen of some width, and returns the page."""
    from selenium import webdriver

    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    need(program and driver, "chromium and chromedriver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync" + " no-sandbox" * is_root()
    for flag in flags.split():
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as page:

        def show(path, width):
            screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
            page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
            page.get(Path(path).absolute().as_uri())
            assert page.execute_script("return document.documentElement.scrollWidth") <= width
            assert page.execute_script("return performance.getEntriesByType('resource')") == []
            return page

        yield show
        assert page.get_log("browser") == []


@pytest.fixture(scope="session")
def ward_file():
    return DATA / "ward.txt"


@pytest.fixture(scope="session")
def small_file(tmp_path_factory):
    """A generated instance on which a run takes milliseconds."""
    import pastune
    from pastune.formats.benchmark_text import format_benchmark_format

    path = tmp_path_factory.mktemp("instances") / "small.txt"
    path.write_text(format_benchmark_format(pastune.generate(60, 12, 10, seed=3)))
    return path
