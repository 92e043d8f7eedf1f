"""The package as users install it, outside the checkout and with no network."""

import shutil
import subprocess
import sys

import pytest

from tests.packets import BLACK, GREEN
from tests.process import ROOT, send
from tests.system.rig import expect, needs, on_the_pi, one_strip

WHEELS = ROOT / "build/wheels"
OFFLINE = ["--quiet", "--no-index", "--find-links", WHEELS]
pytestmark = pytest.mark.skipif(
    not WHEELS.exists(), reason="needs the wheels that make test fetches"
)


def pip(*words):
    subprocess.run([sys.executable, "-m", "pip", *words], check=True)


def environment(folder, *packages):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    pip("--python", folder / "bin/python", "install", *OFFLINE, *packages)
    return folder / "bin/ledbridge"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    pip("wheel", *OFFLINE, "--no-deps", "--wheel-dir", folder, ROOT)
    return environment(folder / "env", *folder.glob("*.whl"), ROOT / "examples/plugin")


def demo_of(command, folder):
    words = [command, "demo", "--seconds", "2"]
    return subprocess.check_output(words, cwd=folder, text=True, timeout=60)


def test_the_demo_runs_from_a_wheel_that_holds_the_page(installed, tmp_path, run):
    assert "packets/s" in demo_of(installed, tmp_path)
    config = "web: {listen: '127.0.0.1:%(web)s'}\noutputs: {a: {type: pwm, device: virtual}}"
    bridge = run(config, command=[installed])
    assert [bridge.ask(path)[0] for path in ("/", "/page/main.js", "/page/style.css")] == [200] * 3


@needs("git")
def test_the_demo_runs_from_a_git_url(tmp_path):
    repository = tmp_path / "repository"
    shutil.copytree(ROOT / "ledbridge", repository / "ledbridge")
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, repository)
    for words in ("init -q", "add .", "-c user.name=test -c user.email=test commit -qm all"):
        subprocess.run(["git", *words.split()], cwd=repository, check=True)
    command = environment(tmp_path / "env", f"git+{repository.as_uri()}")
    assert "packets/s" in demo_of(command, tmp_path)


@on_the_pi
def test_the_example_plugin_adds_an_input_and_an_output(installed, run):
    bridge = run(
        one_strip("type: meter, pixels: 2, full_scale: 10", 2, "lpd6803"), command=[installed]
    )
    send(7890, b"what", b"5\n")
    bridge.shows([GREEN, BLACK])
    expect(bytes.fromhex("00000000 83e0 8000 00"), model=lambda transfer: transfer.data)
    assert bridge.status()["inputs"]["source"]["drops"] == {"not_a_number": 1}


def test_a_plugins_keys_get_the_same_messages_and_schema(installed, run):
    bridge = run(one_strip("type: meter, pixels: 2, ful_scale: 1", 2), command=[installed])
    assert 'config.yaml:3: input "source" has no key "ful_scale"; did you mean' in bridge.log
    assert b"full_scale" in subprocess.check_output([installed, "schema"])
