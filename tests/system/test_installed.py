"""The package as users install it, outside the checkout and with no network."""

import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile

import pytest

from tests.packets import BLACK, GREEN
from tests.process import ROOT, send
from tests.system.rig import expect, needs, on_the_pi, one_strip

WHEELS = ROOT / "build/wheels"
OFFLINE = ["--quiet", "--no-index", "--find-links", WHEELS]
EXTENSION = "ledbridge/_native.abi3.so"
pytestmark = [
    pytest.mark.skipif(not WHEELS.exists(), reason="needs the wheels that make test fetches"),
    pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a clone"),
    needs("git"),
    pytest.mark.xdist_group(
        "installed"
    ),  # One worker builds their wheel, and starts on them first.
]


def pip(*words):
    subprocess.run([sys.executable, "-m", "pip", *words], check=True)


def checkout(folder):
    """A copy of what git tracks here, or would track, so with nothing built."""
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    return folder


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def environment(folder, *packages):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    pip("--python", folder / "bin/python", "install", "--no-compile", *OFFLINE, *packages)
    return folder / "bin/ledbridge"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return checkout(tmp_path_factory.mktemp("source"))


def wheel_of(source, folder):
    pip("wheel", *OFFLINE, "--no-deps", "--wheel-dir", folder, source)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    return wheel_of(source, tmp_path_factory.mktemp("wheel"))


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    return environment(tmp_path_factory.mktemp("installed"), wheel, ROOT / "examples/plugin")


def packed_in(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name for name in archive.namelist() if ".dist-info/" not in name}


def demo_of(command, folder):
    words = [command, "demo", "--seconds", "2"]
    return subprocess.check_output(words, cwd=folder, text=True, timeout=60)


def test_the_demo_runs_from_a_wheel_that_holds_the_page(installed, tmp_path, run):
    assert "packets/s" in demo_of(installed, tmp_path)
    config = "web: {listen: '127.0.0.1:%(web)s'}\noutputs: {a: {type: pwm, device: virtual}}"
    bridge = run(config, command=[installed])
    assert [bridge.ask(path)[0] for path in ("/", "/page/main.js", "/page/style.css")] == [200] * 3


def test_one_wheel_serves_every_python_and_holds_the_whole_package(source, wheel):
    assert "-cp311-abi3-" in wheel.name
    package = {name for name in files_in(source) if name.startswith("ledbridge/")}
    assert {"ledbridge/py.typed", "ledbridge/_native.pyi", "ledbridge/cli/demo.yaml"} < package
    assert packed_in(wheel) == package | {EXTENSION}


def test_a_build_leaves_nothing_in_the_checkout(source, wheel, tmp_path):
    assert files_in(source) == files_in(checkout(tmp_path))


def test_what_an_older_build_left_stays_out_of_a_wheel(wheel, tmp_path):
    source = checkout(tmp_path / "source")
    left = source / f"build/lib.{sysconfig.get_platform()}-{sys.implementation.cache_tag}/ledbridge"
    left.mkdir(parents=True)
    (left / "deleted.py").touch()
    assert packed_in(wheel_of(source, tmp_path)) == packed_in(wheel)


def test_the_demo_runs_from_an_sdist(tmp_path):
    build = [sys.executable, "-m", "build", "--sdist", "--no-isolation", "--outdir", tmp_path]
    subprocess.run([*build, checkout(tmp_path / "source")], check=True)
    command = environment(tmp_path / "env", *tmp_path.glob("*.tar.gz"))
    assert "packets/s" in demo_of(command, tmp_path)


def test_the_demo_runs_from_a_git_url(tmp_path):
    repository = checkout(tmp_path / "repository")
    for words in ("init -q", "add .", "-c user.name=test -c user.email=test commit -qm all"):
        subprocess.run(["git", *words.split()], cwd=repository, check=True)
    command = environment(tmp_path / "env", f"git+{repository.as_uri()}")
    assert "packets/s" in demo_of(command, tmp_path)


def attempt(command, folder, **env):
    """Runs a command in a checkout, with a pip that has no network. Both streams are `stdout`."""
    offline = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(WHEELS), "MAKEFLAGS": ""}
    return subprocess.run(
        command,
        cwd=folder,
        env=os.environ | offline | env,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=300,
    )


PIP_WHEEL = [sys.executable, "-m", "pip", "wheel", "--no-deps", "."]
MAKE = ["make", f"PYTHON={sys.executable}"]


@needs("make")
def test_make_demo_builds_the_extension_and_again_when_its_source_changes(tmp_path):
    checkout(tmp_path)
    assert "install -e ." in attempt([*MAKE, "--dry-run", "demo"], tmp_path).stdout
    done = attempt([*MAKE, ".venv/installed"], tmp_path, CC="no-such-compiler")
    assert done.returncode and "sudo apt install gcc" in done.stdout
    assert attempt([*MAKE, ".venv/installed"], tmp_path).returncode == 0
    assert "packets/s" in demo_of(tmp_path / ".venv/bin/ledbridge", tmp_path)
    assert "install" not in attempt([*MAKE, "--dry-run", "demo"], tmp_path).stdout

    with (tmp_path / "native/module.c").open("a") as file:
        file.write('__attribute__((used)) static const char news[] = "a later edit";\n')
    assert attempt([*MAKE, ".venv/installed"], tmp_path).returncode == 0
    assert b"a later edit" in (tmp_path / EXTENSION).read_bytes()
    (tmp_path / EXTENSION).unlink()
    assert "install -e ." in attempt([*MAKE, "--dry-run", "demo"], tmp_path).stdout


def test_pip_names_the_fix_for_a_missing_compiler(source):
    done = attempt(PIP_WHEEL, source, CC="no-such-compiler")
    assert done.returncode and "Traceback" not in done.stdout
    assert "needs a C compiler" in done.stdout and "sudo apt install gcc" in done.stdout
    assert "Building wheel" not in done.stdout


def test_pip_names_the_fix_for_missing_headers(source, tmp_path):
    compiler = tmp_path / "cc"
    compiler.write_text(
        "#!/bin/sh\n"
        "# This is the compiler, with none of the folders in which Python's headers lie.\n"
        'for word; do shift; case $word in -I*) ;; *) set -- "$@" "$word" ;; esac; done\n'
        'exec cc "$@"\n'
    )
    compiler.chmod(0o755)
    done = attempt(PIP_WHEEL, source, CC=str(compiler))
    assert done.returncode and "Traceback" not in done.stdout
    assert "sudo apt install python3-dev" in done.stdout and "C compiler" not in done.stdout


def test_a_fault_in_the_c_is_not_blamed_on_the_tools_and_a_warning_stops_no_build(tmp_path):
    extra = checkout(tmp_path) / "native/extra.c"
    extra.write_text("int broken(void) { return undeclared; }\n")
    done = attempt(PIP_WHEEL, tmp_path)
    assert done.returncode and "extra.c:1" in done.stdout and "apt install" not in done.stdout
    extra.write_text('#warning "a newer compiler has a new warning"\n')
    assert attempt(PIP_WHEEL, tmp_path).returncode == 0


@pytest.mark.parametrize("words", ["demo", "run", "check config.example.yaml"])
def test_a_checkout_with_no_extension_says_how_to_build_it(tmp_path, words):
    # With -S, Python cannot find the extension of the checkout in which these tests run.
    command = [sys.executable, "-S", "-m", "ledbridge", *words.split()]
    done = attempt(command, checkout(tmp_path), PYTHONPATH=sysconfig.get_path("purelib"))
    [line] = done.stdout.splitlines()
    assert done.returncode == 1 and "C extension is not built" in line and "pip install" in line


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
