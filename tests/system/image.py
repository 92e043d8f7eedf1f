"""Run by deploy/try-image: starts the built image as Docker would, and checks what it does."""

import base64
import contextlib
import json
import os
import platform
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

from tests.packets import BLACK, BLUE, RED, Desk, flat
from tests.system.virtual_pi import strips
from tests.waiting import until

CONFIG = """
inputs: {desk: {type: sacn, universes: 1, timeout: never}}
outputs: {strip: {type: ws2801, device: %s, pixels: 2}}
routes: [{input: desk, output: strip, reverse: %s}]
hyperion: {}
"""
RECORDING = "/var/lib/ledbridge/look.fseq"
SHOW = """
place: {zone: US/Eastern, latitude: 40.7, longitude: -74}
inputs:
  desk: {type: sacn, universes: 1, timeout: never}
  look: {type: show, files: %s, when: [{from: sunrise, to: sunset}, {from: sunset, to: sunrise}]}
outputs: {strip: {type: ws2801, device: %s, pixels: 2}}
routes: [{input: look, input_pixels: 1, output: strip}]
"""
# The line is on no chip, and the image's user may open none. The library must say one of those.
RELAY = "supplies: {brick: {outputs: strip, relay: {line: NOWHERE}}}"
LIBRARY_ANSWERS = re.compile("brick: (no GPIO chip here has|cannot use /dev/gpiochip)")
MDNS_QUERY = bytes.fromhex("0001 0000 0001 0000 0000 0000") + (
    b"\x0f_hyperiond-json\x04_tcp\x05local\0\0\x0c\0\x01"
)
PATIENCE = 120  # emulation is slow


def bridge_pid(parent):
    """The deepest process below buildah."""
    children = [
        pid
        for task in Path(f"/proc/{parent}/task").iterdir()
        for pid in (task / "children").read_text().split()
    ]
    return bridge_pid(children[0]) if children else int(parent)


def is_announced():
    with socket.socket(type=socket.SOCK_DGRAM) as probe, contextlib.suppress(TimeoutError):
        probe.settimeout(1)
        probe.sendto(MDNS_QUERY, ("224.0.0.251", 5353))
        return b"ledbridge@" in probe.recv(2000)
    return False


def main(work, *buildah):
    spi, folder, log = os.environ["VIRTUAL_SPI"], Path(work, "config"), Path(work, "log")
    del os.environ["LD_PRELOAD"]
    (state := Path(work, "state")).mkdir()
    os.chown(state, 10001, 10001)

    def output(*words):
        return subprocess.check_output([*buildah, *words], text=True).strip()

    image = json.loads(output("inspect", "--type", "image", "localhost/ledbridge"))["Docker"]
    settings, container = image["config"], output("from", "--pull-never", "localhost/ledbridge")
    # The stand-in SPI driver is built for this machine, and so cannot load under emulation.
    machine = {"amd64": "x86_64", "arm64": "aarch64"}.get(image["architecture"])
    native = platform.machine() == machine
    device = "/dev/spidev0.0" if native else "virtual"
    run = [*buildah, "run", "--isolation", "chroot", "--cap-drop", "all"]
    run += ["--volume", f"{state}:/var/lib/ledbridge"]
    run += ["--volume", f"{folder}:/etc/ledbridge:ro", "--volume", f"{spi}:{spi}"]
    driver = ["--env", f"LD_PRELOAD={spi}/spi_bus.so", "--env", f"VIRTUAL_SPI={spi}"]
    if not native:
        stand_in = Path(__file__).with_name("emulated")
        driver = ["--volume", f"{stand_in}:/emulated:ro", "--env", "PYTHONPATH=/emulated"]

    def inside(*command):
        return subprocess.run([*run, container, "--", *command], capture_output=True, text=True)

    def configure(reverse, more=""):
        (folder / "new").write_text(CONFIG % (device, reverse) + more)
        (folder / "new").replace(folder / "config.yaml")  # as an editor saves

    def shows(pixels):
        if native:
            return strips.ws2801(strips.transfers(device)[-1]) == pixels
        page = subprocess.check_output(
            ["curl", "-s", "--noproxy", "*", "http://127.0.0.1:8088/page/frames"]
        )
        return base64.b64decode(json.loads(page)[0]["rgb"]) == flat(pixels)

    folder.mkdir()
    configure("false")
    health = settings["Healthcheck"]["Test"][1:]
    assert inside("id", "-u").stdout.strip() == "10001"
    assert inside("sh", "-c", "command -v cc gcc pip").stdout == ""
    assert inside(*health).returncode == 1
    assert inside("ledbridge", "doctor").stdout.endswith("no faults found\n")
    with log.open("w") as file:
        command = [*run, *driver, container, "--", *settings["Entrypoint"], *settings["Cmd"]]
        process = subprocess.Popen(command, stderr=file)
    try:
        until(lambda: "ready" in log.read_text(), PATIENCE)
        with socket.socket(type=socket.SOCK_DGRAM) as out:
            out.sendto(Desk().data(1, flat([RED, BLUE])), ("239.255.0.1", 5568))
        until(lambda: shows([RED, BLUE]), PATIENCE)
        until(lambda: inside(*health).returncode == 0, PATIENCE)
        recorded = inside("ledbridge", "record", "desk", RECORDING, "--seconds", "1")
        assert recorded.returncode == 0, recorded.stderr
        (folder / "config.yaml").write_text(SHOW % (RECORDING, device))
        os.kill(bridge_pid(process.pid), signal.SIGHUP)
        until(lambda: shows([BLUE, BLACK]), PATIENCE)
        configure("true")
        os.kill(bridge_pid(process.pid), signal.SIGHUP)
        until(lambda: shows([BLUE, RED]), PATIENCE)
        until(is_announced, PATIENCE)
        configure("true", RELAY)
        os.kill(bridge_pid(process.pid), signal.SIGHUP)
        until(lambda: LIBRARY_ANSWERS.search(log.read_text()), PATIENCE)
        configure("false")
        os.kill(bridge_pid(process.pid), signal.SIGHUP)
        until(lambda: shows([RED, BLUE]), PATIENCE)
        os.kill(bridge_pid(process.pid), signal.SIGTERM)
        assert process.wait(10) == 0
        assert not native or shows([BLACK, BLACK])
    finally:
        if process.poll() is None:
            os.kill(bridge_pid(process.pid), signal.SIGKILL)
            process.wait(PATIENCE)
        print(log.read_text(), end="")
    done = (
        f"showed a frame on {device}, recorded it and played that, reloaded, answered by mDNS, "
        "looked for a relay, and stopped"
    )
    print(f"{image['architecture']}: it {done}")


if __name__ == "__main__":
    main(*sys.argv[1:])
