import os

import pytest

from tests.process import Bridge


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("LEDBRIDGE_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report


@pytest.fixture
def run(tmp_path):
    """Starts bridges. At the end each is killed, and none may have logged a bug."""
    started = []

    def start(config, *flags, **options):
        started.append(Bridge(tmp_path / f"bridge{len(started)}", config, *flags, **options))
        started[-1].start()
        return started[-1]

    yield start
    for each in started:
        each.process.kill()
        each.process.wait()
    for each in started:
        assert "Traceback" not in each.log
        assert "report this bug" not in each.log
