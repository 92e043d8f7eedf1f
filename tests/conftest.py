import os
import subprocess

import pytest

from tests.process import Bridge


def pytest_addoption(parser):
    parser.addoption("--no-processes", action="store_true", help="skip a test that starts one")


@pytest.fixture(scope="session", autouse=True)
def processes(request):
    def start(self, words, *rest, real=subprocess.Popen.__init__, **keys):
        if "ldconfig" not in str(words):  # Twisted finds the C library by that.
            pytest.skip("it starts a process")
        real(self, words, *rest, **keys)

    with pytest.MonkeyPatch.context() as patch:
        if request.config.getoption("--no-processes"):
            patch.setattr(subprocess.Popen, "__init__", start)
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("LEDBRIDGE_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report


@pytest.fixture
def run(tmp_path):
    """Starts bridges. At the end each is killed, and none may have logged a bug."""
    made = []

    def start(config, *flags, **options):
        made.append(Bridge(tmp_path / f"bridge{len(made)}", config, *flags, **options))
        made[-1].start()
        return made[-1]

    yield start
    started = [each for each in made if hasattr(each, "process")]
    for each in started:
        each.process.kill()
        each.process.wait()
    for each in started:
        assert "Traceback" not in each.log
        assert "report this bug" not in each.log
