import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from support import unavailable


def pytest_configure(config):
    """Compile afresh, unless the developer names a cache, and never into the user's own."""
    if "CAUDATE_CACHE" not in os.environ:
        folder = os.environ["CAUDATE_CACHE"] = tempfile.mkdtemp(prefix="caudate-cache-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a command line in this process, in an empty folder."""
    import shlex

    from caudate.cli import execute

    monkeypatch.chdir(tmp_path)

    def run(line):
        status = execute(shlex.split(line))
        return subprocess.CompletedProcess(line, status, *capsys.readouterr())

    return run


@pytest.fixture
def refused(command):
    """Check that a command line is refused with one line and status 2, and return that line."""

    def check(line):
        done = command(line)
        assert done.returncode == 2, done
        assert done.stdout == ""
        assert done.stderr.startswith("caudate: error: ")
        assert done.stderr.count("\n") == 1
        return done.stderr

    return check


@pytest.fixture(scope="session")
def python():
    def run(code, **options):
        arguments = [sys.executable, "-W", "error", "-c", code]
        done = subprocess.run(arguments, capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="session")
def recordings():
    folder = Path(os.environ.get("CAUDATE_DATA", "/nowhere"))
    if not folder.is_dir():
        unavailable("set CAUDATE_DATA to the folder of public recordings")
    return folder.resolve()


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    from selenium import webdriver

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not (chromium and driver):
        unavailable("chromium and chromedriver are not on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = ["headless", "no-first-run", f"user-data-dir={tmp_path_factory.mktemp('browser')}"]
    flags += [f"disable-{name}" for name in ("gpu", "quic", "sync", "dev-shm-usage")]
    flags += ["disable-background-networking", "disable-component-update"]
    flags += ["host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in flags:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome
