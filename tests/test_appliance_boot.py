"""The appliance's guest is booted again when its kernel panics. A script stands in for QEMU."""

import contextlib
import os
import sys

import pytest

from tests.appliance.guest import Guest

QEMU = """
import pathlib, socket, time
with open("boots", "a") as boots:
    boots.write(".")
with socket.socket(socket.AF_UNIX) as server:
    server.bind("listening")
    server.listen()
    pathlib.Path("listening").rename("agent")
    line, _ = server.accept()
    if len(pathlib.Path("boots").read_text()) <= %d:
        pathlib.Path("console").write_text("[ 0.9] Oops: int3: 0000 [#1] SMP NOPTI")
    else:
        line.sendall(b'"ready"\\n')
    time.sleep(20)
"""


@pytest.mark.parametrize(("panics", "boots"), [(0, 1), (2, 3), (3, 3)])
def test_a_panic_is_named_and_followed_by_another_boot(
    tmp_path, monkeypatch, capsys, panics, boots
):
    (qemu := tmp_path / "qemu-system-x86_64").write_text(f"#!{sys.executable}{QEMU % panics}")
    qemu.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    outcome = pytest.raises(AssertionError) if panics == boots else contextlib.nullcontext()
    with contextlib.closing(Guest(tmp_path)) as guest, outcome:
        guest.boot()
    assert len((tmp_path / "boots").read_text()) == boots
    assert capsys.readouterr().out.count("Oops: int3") == panics
