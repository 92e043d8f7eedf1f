"""The programs under test, set up for one load, and what they cost."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.process import http
from tests.system import ola

SPI_HZ = 8_000_000


def scratch():
    if "VIRTUAL_SPI" not in os.environ:
        sys.exit("run this under tests/system/virtual_pi/virtual-pi")
    return Path(tempfile.mkdtemp(dir=os.environ["VIRTUAL_SPI"]))


class Running:
    def __init__(self, process, folder):
        self.process, self.folder = process, folder

    @property
    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def cpu_seconds(self):
        """Of all its threads, by the scheduler's own count."""
        stats = Path(f"/proc/{self.process.pid}/task").glob("*/schedstat")
        return sum(int(each.read_text().split()[0]) for each in stats) / 1e9

    def proc_status(self, key):
        text = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(text.split(f"{key}:")[1].split()[0])

    def megabytes(self):
        return self.proc_status("VmRSS") / 1024

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.process.pid}/fd"))

    def reload(self, config):
        (self.folder / "config.yaml").write_text(json.dumps(config))
        self.process.send_signal(signal.SIGHUP)

    def status(self):
        return http("http://127.0.0.1:8088/api/status")[1]


@contextlib.contextmanager
def running(process, folder, settle):
    program = Running(process, folder)
    try:
        time.sleep(settle)
        if process.poll() is not None:
            sys.exit(program.log)
        yield program
    finally:
        process.terminate()
        process.wait()


def ledbridge(config, enter=(), command=None):
    """Runs this checkout, unless `command` names another ledbridge."""
    folder = scratch()
    (folder / "config.yaml").write_text(json.dumps(config))
    program = [command] if command else [sys.executable, "-m", "ledbridge"]
    arguments = [*enter, *program, "run", folder / "config.yaml"]
    with open(folder / "log", "w") as log:
        return running(subprocess.Popen(arguments, stderr=log), folder, 1.5)


def python(source):
    folder = scratch()
    with open(folder / "log", "w") as log:
        return running(subprocess.Popen([sys.executable, "-c", source], stderr=log), folder, 1.0)


def floor(buses, per_bus):
    """A bare C loop: the least that any bridge must do."""
    folder, source = scratch(), Path(__file__).with_name("floor.c")
    subprocess.run(["gcc", "-O2", "-pthread", "-o", folder / "floor", source], check=True)
    with open(folder / "log", "w") as log:
        process = subprocess.Popen([folder / "floor", str(buses), str(per_bus)], stderr=log)
    return running(process, folder, 0.3)


def bridge_config(buses, per_bus, fps, pacing="fixed", virtual=False):
    size = per_bus * 170
    strip = {"type": "ws2801", "pixels": size, "spi_hz": SPI_HZ, "pacing": pacing}
    return {
        "fps": fps if pacing == "fixed" else 2 * fps,  # for immediate pacing, fps is a ceiling
        "inputs": {"desk": {"type": "sacn", "universes": f"1-{buses * per_bus}"}},
        "outputs": {
            f"s{bus}": {**strip, "device": "virtual" if virtual else f"/dev/spidev{bus}.0"}
            for bus in range(buses)
        },
        "routes": [
            {
                "input": "desk",
                "input_pixels": f"{bus * size}-{(bus + 1) * size - 1}",
                "output": f"s{bus}",
            }
            for bus in range(buses)
        ],
    }


def olad(buses, per_bus):
    folder, spi, patch = scratch(), [], []
    for bus in range(buses):
        name = f"spidev{bus}.0"
        spi += [f"{name}-spi-speed = {SPI_HZ}", f"{name}-ports = {per_bus}"]
        spi += [f"{name}-sync-port = -2"]  # write when the last port's universe arrives
        for port in range(per_bus):
            universe = bus * per_bus + port + 1
            spi += [f"{name}-{port}-pixel-count = 170", f"{name}-{port}-personality = 1"]
            patch += [f"11-1-I-{universe - 1} = {universe}", f"15-{name}-O-{port} = {universe}"]
    e131 = ["ip = eth0", f"input_ports = {buses * per_bus}", "output_ports = 0"]
    # OLA joins every group on one socket. This sysctl is the virtual Pi's own.
    Path("/proc/sys/net/ipv4/igmp_max_memberships").write_text("600")
    return running(ola.start(folder, {"e131": e131, "spi": spi}, patch), folder, 1.5)
