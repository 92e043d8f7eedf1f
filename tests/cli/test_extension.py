"""What a command says of the extension in a checkout, which `git pull` does not rebuild."""

import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from ledbridge import _native
from tests.process import ROOT

BUILT = 1_700_000_000


def dated(path, time):
    path.touch()
    os.utime(path, (time, time))


@pytest.fixture
def checkout(tmp_path):
    unbuilt = shutil.ignore_patterns("__pycache__", "*.so")
    shutil.copytree(ROOT / "ledbridge", tmp_path / "ledbridge", ignore=unbuilt)
    os.utime(shutil.copy(_native.__file__, tmp_path / "ledbridge"), (BUILT, BUILT))
    (tmp_path / "native").mkdir()
    for name in ("native.h", "writer.c"):
        dated(tmp_path / "native" / name, BUILT - 1)
    return tmp_path


def complaints(checkout):
    """The lines on stderr, of a command that must work in spite of them."""
    command = [sys.executable, "-m", "ledbridge", "status", "--help"]
    done = subprocess.run(command, cwd=checkout, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0 and "--health" in done.stdout
    return done.stderr.splitlines()


@pytest.mark.parametrize("name", ["native.h", "writer.c", "added.c"])
def test_a_source_that_is_newer_than_the_extension_is_named_with_the_fix(checkout, name):
    dated(checkout / "native" / name, BUILT + 1)
    [line] = complaints(checkout)
    assert f"older than {checkout}/native/{name}" in line and "pip install -e ." in line


def test_a_fresh_build_gets_no_warning_whatever_an_editor_has_left(checkout):
    dated(checkout / "native/writer.c~", BUILT + 1)
    (checkout / "native/.#writer.c").symlink_to("nowhere")
    assert complaints(checkout) == []


def test_another_package_named_native_is_not_taken_for_the_sources(checkout):
    (checkout / "native/native.h").unlink()
    dated(checkout / "native/theirs.c", BUILT + 1)
    assert complaints(checkout) == []


def test_an_unbuilt_checkout_is_told_of_the_install_that_builds_in_place(checkout):
    # After `pip install .`, the checkout still hides the installed package from `python -m`.
    (checkout / "ledbridge" / os.path.basename(_native.__file__)).unlink()
    # With -S, Python cannot find the extension of the checkout in which these tests run.
    command = [sys.executable, "-S", "-m", "ledbridge", "status"]
    env = os.environ | {"PYTHONPATH": sysconfig.get_path("purelib")}
    done = subprocess.run(command, cwd=checkout, env=env, capture_output=True, timeout=60)
    assert done.returncode == 1 and b"not built" in done.stderr
    assert b"`pip install -e .`" in done.stderr
