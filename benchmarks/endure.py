"""A flood of garbage and forged sources, or a soak with reloads: does anything grow or stop?"""

import argparse
import contextlib
import itertools
import json
import random
import signal
import socket
import sys
import time

from benchmarks import load, programs
from tests import grabbers, packets
from tests.system.virtual_pi import strips

UDP_PORTS = {"sacn": 5568, "artnet": 6454, "ddp": 4048, "wled": 21324, "udp": 19446}
TCP_PORTS = {"ptlshelf": 8080, "firmata": 3030, "adalight": 3031, "web": 8088}
TCP_PORTS |= {"opc": 7890, "flatbuffers": 19400, "ppm": 19400, "protobuf": 19445}
TCP_PORTS |= {"remote by HTTP": 8090, "remote by TCP": 19444}
BOARD_PORT = 4049
DEVICES = {"ws2801": "spidev0.0", "lpd8806": "spidev1.0", "ws2812": "spidev2.0"}
_PICTURES = [grabbers.register(), grabbers.image(bytes(range(240)) * 720, 320, 180)]
_SUBSCRIBE = b'{"command":"serverinfo","subscribe":["all"]}'
_EFFECT = b'{"command":"effect","effect":{"name":"candle"},"priority":50,"duration":500}'


def config(variant=0):
    """Every type of network input onto three strips and three boards. Each variant differs."""
    inputs = {
        "sacn": {"universes": "1-4"},
        "artnet": {"universes": f"0-{3 + variant % 2}"},
        "ddp": {"pixels": 200 + variant % 3},
        "wled": {"pixels": 200},
        "udp": {"pixels": 200},
        "ptlshelf": {},
        "firmata": {"pixels": 200 + variant % 2, "listen": TCP_PORTS["firmata"]},
        "adalight": {"pixels": 200, "listen": TCP_PORTS["adalight"]},
        "opc": {"pixels": 200},
        "picture": {"layout": {"top": 100 + variant % 2, "left": 50, "right": 50}},
    }
    outputs = {
        chip: {"type": chip, "device": f"/dev/{device}", "pixels": 200}
        for chip, device in DEVICES.items()
    }
    for kind in ("ddp", "sacn", "artnet"):
        size = {"pixels": 200 + variant % 2} if kind == "ddp" else {"universes": "11-12"}
        outputs[kind] = {"type": kind, "host": f"127.0.0.1:{BOARD_PORT}", **size}
    outputs["ws2801"]["brightness"] = 1 - variant % 2 / 2
    return {
        "inputs": {name: {"type": name, **keys} for name, keys in inputs.items()},
        "outputs": outputs,
        "hyperion": {"announce": variant % 20 != 19},
        "supplies": {"main": {"outputs": list(DEVICES), "max_milliamps": 5000}},
        "routes": [{"input": one, "output": other} for one in inputs for other in outputs],
    }


def forgeries(rng):
    """One message for each port, that is nearly right."""
    levels = rng.randbytes(rng.randrange(513))
    desk = packets.Desk(rng.randbytes(30), rng.randrange(210), rng.randbytes(16))
    universe = rng.choice([1, 2, 3, 4, rng.randrange(65536)])
    code, sync = rng.choice([0, 0, 0xDD, 7]), rng.choice([0, rng.randrange(65536)])
    query = rng.randbytes(rng.randrange(6)).hex().encode()
    colour = {"command": "color", "color": list(levels[:3]), "priority": 50, "duration": 20}
    order = json.dumps(colour | {"instance": [rng.randrange(8)]}).encode()
    post = b"POST /json-rpc HTTP/1.1\r\nHost: x\r\nContent-Length: %d\r\n\r\n" % len(order)
    return {
        "remote by HTTP": post + order,
        "remote by TCP": b"\n" + rng.choice([order, _SUBSCRIBE]) + b"\n",
        "sacn": desk.data(universe, levels, rng.randrange(256), start_code=code, sync=sync),
        "artnet": rng.choice([packets.art_dmx(universe, levels), packets.ART_POLL]),
        "ddp": packets.ddp(rng.randrange(900), levels, rng.choice([0x40, 0x41])),
        "wled": bytes([rng.randrange(7)]) + levels,
        "udp": levels,
        "ptlshelf": b"GET /ptlshelf?%s HTTP/1.1\r\nHost: x\r\n\r\n" % query,
        "firmata": b"\xf0\x51" + bytes(byte & 0x7F for byte in levels[:7]) + b"\xf7\xf9",
        "adalight": packets.adalight(levels + bytes(3)),
        "opc": packets.opc(levels),
        "flatbuffers": rng.choice(_PICTURES),
        "ppm": grabbers.ppm(levels.ljust(432)[:432], 16, 9),
        "protobuf": grabbers.proto(rng.randrange(1, 5)),
        "web": b"PATCH /api/outputs/%s HTTP/1.1\r\nHost: x\r\n\r\n" % query,
    }


def flood(seconds, sample):
    rng = random.Random(1)
    with contextlib.ExitStack() as stack:
        senders = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(64)]
        for number, sender in enumerate(senders, 2):
            sender.bind((f"127.0.0.{number}", 0))
        streams, sent, ends = {}, 0, time.monotonic() + seconds
        while time.monotonic() < ends:
            for name, forged in forgeries(rng).items():
                data = forged if rng.random() < 0.5 else rng.randbytes(rng.randrange(1400))
                if name in UDP_PORTS:
                    for sender in rng.sample(senders, 8):
                        sent += bool(sender.sendto(data, ("127.0.0.1", UDP_PORTS[name])))
                    continue
                if name not in streams:
                    streams[name] = socket.socket()
                    streams[name].setblocking(False)
                    streams[name].connect_ex(("127.0.0.1", TCP_PORTS[name]))
                try:
                    sent += bool(streams[name].send(data))
                except BlockingIOError:
                    pass
                except OSError:
                    streams.pop(name).close()
            sample()
        for stream in streams.values():
            stream.close()
    return f"{sent / seconds:.0f} messages a second"


def soak(seconds, sample, running):
    ends, reloads = time.monotonic() + seconds, 0
    while time.monotonic() < ends:
        load.play(running, 4, 60, 1.8)
        with socket.create_connection(("127.0.0.1", TCP_PORTS["firmata"])) as client:
            client.sendall(packets.firmata_fill(packets.RED) + packets.firmata_show())
        for name, data in (
            ("flatbuffers", b"".join(_PICTURES)),
            ("opc", packets.opc(bytes(600))),
            ("remote by TCP", b"%s\n%s\n" % (_SUBSCRIBE, _EFFECT)),
        ):
            with socket.create_connection(("127.0.0.1", TCP_PORTS[name])) as client:
                client.sendall(data)
        running.status()
        sample()
        reloads += 1
        text = "outputs: [" if reloads % 10 == 0 else json.dumps(config(reloads))
        (running.folder / "config.yaml").write_text(text)
        running.process.send_signal(signal.SIGHUP)
    return f"{reloads} reloads, every tenth of a broken file"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["flood", "soak"])
    parser.add_argument("--seconds", type=float, help="default: 60 for a flood, 600 for a soak")
    options = parser.parse_args()
    seconds = options.seconds or {"flood": 60, "soak": 600}[options.kind]
    with socket.socket(type=socket.SOCK_DGRAM) as board, programs.ledbridge(config()) as running:
        board.bind(("127.0.0.1", BOARD_PORT))
        began, lines = time.monotonic(), running.log.count("\n")
        samples = []

        def sample():
            if (elapsed := time.monotonic() - began) >= len(samples) * seconds / 6:
                samples.append(running.megabytes())
                threads, descriptors = running.proc_status("Threads"), running.descriptors()
                print(
                    f"{elapsed:4.0f} s: {samples[-1]:.1f} MB, {threads} threads, "
                    f"{descriptors} descriptors",
                    flush=True,
                )

        sample()
        print(flood(seconds, sample) if options.kind == "flood" else soak(seconds, sample, running))
        sample()
        ended, log = time.monotonic(), running.log
    print(f"the log grew by {log.count(chr(10)) - lines} lines")
    for chip, device in DEVICES.items():
        starts = [each.start for each in strips.transfers(device) if began < each.start < ended]
        gap = max(later - earlier for earlier, later in itertools.pairwise(starts))
        print(f"{chip}: {len(starts) / (ended - began):.1f} fps, longest gap {1000 * gap:.0f} ms")
    if "Traceback" in log or "report this bug" in log:
        sys.exit(log)


if __name__ == "__main__":
    main()
