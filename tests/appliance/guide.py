"""Follows docs/install.md in the guest, by both routes, down to the bytes on spidev."""

import contextlib
import re
import shlex
import sys
import time
from pathlib import Path

from tests.appliance.guest import PATIENCE, Guest
from tests.packets import BLACK, BLUE, GREEN, RED, adalight, flat
from tests.process import ROOT
from tests.waiting import until, until_equal

GUIDE = (ROOT / "docs/install.md").read_text()
DESK, DARK = [RED, RED, BLUE], [BLACK] * 3
SERIAL = """
inputs: {board: {type: adalight, device: %s, pixels: 3, timeout: never}}
outputs: {strip: {type: ws2812, device: /dev/spidev0.0, pixels: 3}}
routes: [{input: board, output: strip}]
web: false
"""
BEGAN = time.monotonic()


def step(text):
    print(f"{time.monotonic() - BEGAN:5.0f} s  {text}", flush=True)


class Route:
    """One section of the guide."""

    def __init__(self, guest, heading, config):
        self.guest, self.config = guest, config
        self.text = GUIDE.split(f"### {heading}\n")[1].split("\n##")[0]
        self.lines = re.search(r"```sh\n(.*?)```", self.text, re.DOTALL)[1].splitlines()

    def follow(self):
        said = ""
        for line in self.lines:
            step(line)
            said += self.guest.run(line)
        assert "The desk at 127.0.0.1: sacn, universes 3, 3 pixels" in said, said
        assert "no faults found" in said, said
        until(lambda: self.guest.showing() in ([RED] * 3, [GREEN] * 3, [BLUE] * 3), PATIENCE)
        self.shows(DESK)
        self.good = self.guest.run(f"cat {self.config}")

    def do(self, purpose, status=0):
        """Run the command that the guide's table gives for a purpose."""
        command = re.search(rf"^\| {purpose}[^|]*\| `(.*)` \|$", self.text, re.MULTILINE)[1]
        step(command)
        return self.guest.run(command, status)

    def write(self, text, path=None):
        self.guest.run(f"printf %s {shlex.quote(text)} | sudo tee {path or self.config} >/dev/null")

    def shows(self, pixels):
        until_equal(self.guest.showing, pixels, PATIENCE / 5)

    def reloads(self):
        self.write(self.good.replace("priority: 100", "reverse: true"))
        said = self.do("Apply an edited config")
        assert "reloaded" in said
        self.shows(DESK[::-1])
        self.write(self.good.replace("pixels: 3", "pixles: 3"))
        said = self.do("Apply an edited config", 2)
        assert "pixles" in said
        assert self.guest.showing() == DESK[::-1]

    def takes_a_late_serial_port(self, device):
        step("a USB serial port is plugged in")
        self.write(SERIAL % device)
        self.do("Apply an edited config")
        with self.guest.plug_in_serial() as cable:
            assert cable.recv(4)
            cable.sendall(adalight(flat([GREEN, BLUE, GREEN])))
            self.shows([GREEN, BLUE, GREEN])
        self.write(self.good)

    def survives_a_reboot(self):
        step("shutdown, and start at boot")
        self.do("Apply an edited config")
        self.shows(DESK)
        self.guest.power_off()
        boot(self.guest)
        assert self.guest.showing("/var/last-frame") == DARK
        self.shows(DESK)
        self.do("Stop")
        assert self.guest.showing() == DARK


def boot(guest):
    guest.boot()
    guest.run("setsid -f python3 -m tests.appliance.desk >/dev/null 2>&1")


def with_docker(guest):
    route = Route(guest, "With Docker", "config/config.yaml")
    step("the base image")
    guest.run("docker import /base.tar debian:bookworm-slim")
    guest.run("echo spirec | sudo tee /etc/modules-load.d/spi.conf && sudo modprobe spirec")
    until(lambda: "spi" in guest.run("stat -c %G /dev/spidev0.0", None).split(), PATIENCE)
    route.follow()
    said = route.do("See the state")
    assert "healthy" in said
    said = route.do("Check the host")
    assert "no faults found" in said
    assert "no faults found" in guest.run("docker compose run --rm ledbridge doctor")
    route.reloads()
    route.do("Stop")
    step("a bad config fails up, and nothing restarts")
    guest.run(route.lines[-2], "failure")
    said = route.do("Read the log")
    assert "pixles" in said
    assert guest.run("docker ps -q") == ""
    route.write(route.good)
    step("the doctor reads the boot files while SPI is off")
    guest.run("sudo rmmod spirec && sudo mkdir /boot/firmware")
    route.write("dtparam=spi=on\n", "/boot/firmware/config.txt")
    said = route.do("Check the host", 1)
    assert "reboot for it to take effect" in said
    guest.run("sudo modprobe spirec && sudo udevadm settle")
    route.write(re.search(r"```yaml\n(.*?)```", route.text, re.DOTALL)[1], "compose.override.yaml")
    guest.run(route.lines[-2])
    route.takes_a_late_serial_port("/host-dev/ttyUSB0")
    route.survives_a_reboot()
    guest.run("docker compose down")


def with_no_spi(guest):
    """The commands of docs/boards.md. With no network, its boards are unreachable."""
    text = (ROOT / "docs/boards.md").read_text()
    guest.run("rm -r .env config compose.override.yaml")
    for line in "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines():
        step(line)
        if line.endswith(" init"):  # It finds no board, and the guide then points to the example.
            guest.run(line, 1)
            guest.run("cp examples/boards.yaml config/config.yaml")
        else:
            guest.run(line)
    assert "there is no network" in guest.run("docker compose exec ledbridge ledbridge status")
    guest.run("docker compose down")


def with_systemd(guest):
    route = Route(guest, "With systemd", "/etc/ledbridge/config.yaml")
    assert "usbserial" not in guest.run("cat /proc/modules")
    route.follow()
    said = route.do("See the state")
    assert "healthy" in said
    step("the doctor, as a user with no groups beside a healthy bridge")
    assert "no faults found" in guest.run("sudo -u nobody ledbridge doctor")
    route.reloads()
    route.do("Apply it from a script", "failure")
    log = route.do("Read the log")
    assert "pixles" in log and " ready: " not in log, log
    route.write(
        route.good.replace("inputs:", "inputs:\n  a: {type: firmata, pty: /tmp/a, pixels: 1}")
    )
    assert "a /tmp of its own" in guest.run("ledbridge doctor", 1)
    step("a token in the environment file")
    route.write(route.good)
    route.write("LEDBRIDGE_WEB_TOKEN=a-token\n", "/etc/ledbridge/environment")
    guest.run("sudo systemctl restart ledbridge && sudo ledbridge test --seconds 1")
    assert "sudo" in guest.run("ledbridge test", 1)
    route.do("Apply it from a script")
    route.takes_a_late_serial_port("/dev/ttyUSB0")
    route.do("Apply it from a script")
    route.survives_a_reboot()


def main(folder):
    with contextlib.closing(Guest(Path(folder).resolve())) as guest:
        guest.make_disk()
        step("boot")
        boot(guest)
        with_docker(guest)
        with_no_spi(guest)
        with_systemd(guest)
    step("the guide holds, by both routes")


if __name__ == "__main__":
    main(*sys.argv[1:])
