"""Frames that leave again by the network. They are read off the virtual Pi's cable."""

import contextlib
import socket
import statistics
import struct
import time
from pathlib import Path

from benchmarks import load, programs
from tests.system import lan, ola

FPS, UNIVERSES = 60, 64

_IPV4, _SO_RCVBUFFORCE, _SO_TIMESTAMPNS = 0x0800, 33, 35


def _olad():
    """OLA refuses to patch sACN in to sACN out. KiNET is the nearest: a datagram a universe."""
    folder, supplies = programs.scratch(), [f"192.0.2.{100 + port}" for port in range(UNIVERSES)]
    lan.ip(*(f"neighbour replace {each} lladdr 02:00:00:00:00:01 dev eth0" for each in supplies))
    plugins = {
        "e131": ["ip = eth0", f"input_ports = {UNIVERSES}", "output_ports = 0"],
        "kinet": [f"power_supply = {each}" for each in supplies],
    }
    ports = range(UNIVERSES)
    patch = [f"{device}-{port} = {port + 1}" for device in ("11-1-I", "16-1-O") for port in ports]
    Path("/proc/sys/net/ipv4/igmp_max_memberships").write_text("600")
    return programs.running(ola.start(folder, plugins, patch), folder, 1.5)


def _ledbridge():
    output = {"type": "sacn", "universes": f"101-{100 + UNIVERSES}", "pacing": "immediate"}
    return programs.ledbridge(
        {
            "fps": 2 * FPS,
            "inputs": {"desk": {"type": "sacn", "universes": f"1-{UNIVERSES}"}},
            "outputs": {"far": output},
            "routes": [{"input": "desk", "output": "far"}],
        }
    )


def _departures(cable):
    """For each frame, when each of its packets passed."""
    found, epoch = {}, time.time() - time.monotonic()
    with contextlib.suppress(BlockingIOError):
        while True:
            packet, ((_, _, stamp),), _, _ = cable.recvmsg(2000, 64, socket.MSG_DONTWAIT)
            if len(packet) > 510 and packet[-3] == 1:
                seconds, nanoseconds = struct.unpack("ll", stamp)
                when = seconds + nanoseconds / 1e9 - epoch
                found.setdefault(int.from_bytes(packet[-2:]), []).append(when)
    return found


def sacn(who, seconds):
    """Delay runs from a frame's last packet in to its last packet out."""
    with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as cable:
        cable.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 1 << 28)
        cable.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        cable.bind(("cable0", _IPV4))
        with _olad() if who == "OLA" else _ledbridge() as running:
            played = load.play(running, UNIVERSES, FPS, seconds)
        whole = {n: times for n, times in _departures(cable).items() if len(times) >= UNIVERSES}
    delays = [times[UNIVERSES - 1] - played.sent[frame] for frame, times in whole.items()]
    return {
        "cpu %": 100 * played.cpu,
        "delay ms": 1000 * statistics.median(delays),
        "shown %": 100 * len(delays) / played.frames,
    }


def ddp(count, seconds):
    with contextlib.ExitStack() as stack:
        devices = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(count)]
        outputs = {}
        for number, device in enumerate(devices):
            device.bind(("127.0.0.1", 0))
            host = f"127.0.0.1:{device.getsockname()[1]}"
            outputs[f"d{number}"] = {"type": "ddp", "host": host, "pixels": 600}
        config = {
            "inputs": {"desk": {"type": "sacn", "universes": "1-4", "pixels": 600}},
            "outputs": outputs,
            "routes": [{"input": "desk", "output": name} for name in outputs],
        }
        played = load.play(stack.enter_context(programs.ledbridge(config)), 4, FPS, seconds)
    return {"cpu %": 100 * played.cpu, "MB": played.megabytes}
