"""Coverage-guided fuzzing of every parser, with atheris. Findings are left in build/fuzz."""

import argparse
import contextlib
import logging
import subprocess
import sys
import tempfile
from pathlib import Path

from tests import grabbers, packets, shows

_DESK, _CUT = packets.Desk(), b"\x1e\x1e"  # a sample is several messages, cut apart there
_SHOW, _LEVELS = packets.firmata_show(), bytes(range(6))
_GET = b"GET /ptlshelf?%s HTTP/1.1\r\nHost: a\r\n\r\n"
_PUT = b"%s HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s"
_TEST = b'{"pattern": "chase", "pixels": "0-1", "hue": 3, "seconds": 1}'
_UNIVERSES = {"universes": "1-2", "channels_per_universe": 4}
_STREAM = {"listen": 3030, "pixels": 4}
_PICTURE, _NV12 = {"layout": {"top": 2, "left": 1}}, grabbers.nv12(bytes(4), bytes(2), 2, 2)
_IMAGE = {"priority": 150, "width": 2, "height": 1, "data": _LEVELS, "duration": -1}
TARGETS = {  # the input's keys, and a first sample
    "sacn": (
        _UNIVERSES,
        [
            *(_DESK.data(universe, _LEVELS, sync=9) for universe in (1, 2)),
            *(_DESK.sync(9), _DESK.priorities(1, _LEVELS), packets.Desk(b"b").data(1, _LEVELS)),
            _DESK.terminate(1),
        ],
    ),
    "artnet": (_UNIVERSES, [packets.art_dmx(1, _LEVELS, 1), packets.ART_SYNC, packets.ART_POLL]),
    "udp": ({"pixels": 4}, [_LEVELS]),
    "ddp": ({"pixels": 4}, [packets.ddp(0, _LEVELS, 0x50), packets.ddp(6, _LEVELS)]),
    "wled": ({"pixels": 4}, [b"\1\2" + _LEVELS, b"\5\1\0\1" + _LEVELS]),
    "opc": (_STREAM, [packets.opc(_LEVELS), packets.opc(_LEVELS, command=255)]),
    "adalight": (_STREAM, [packets.adalight(_LEVELS), packets.awa(_LEVELS)]),
    "firmata": (_STREAM, [packets.firmata_config(2), packets.firmata_set(1, packets.RED), _SHOW]),
    "ptlshelf": ({}, [_GET % b"113800ff00", _GET % b"command=%03%04%0c"]),
    "flatbuffers": (_PICTURE, [grabbers.register(), grabbers.image(_LEVELS, 2, 1), _NV12]),
    "protobuf": (_PICTURE, [grabbers.proto(2, image=_IMAGE), grabbers.proto(4)]),
    "ppm": (_PICTURE, [grabbers.ppm(_LEVELS, 2, 1)] * 2),
    "web": ({}, [_PUT % (b"PUT /api/outputs/a/test", len(_TEST), _TEST)]),
    "mqtt": ({}, [b'{"state":"ON","color":{"r":1,"g":2,"b":3},"brightness":4,"effect":"fade"}']),
    "hyperion": (
        {},
        [
            b'{"command":"serverinfo","subscribe":["all"],"tan":1}\n',
            b'{"command":"color","color":[1,2,3],"priority":9,"duration":9,"instance":[0]}\n',
            b'{"command":"effect","effect":{"name":"fade"},"priority":9,"origin":"a"}\n',
            b'{"command":"componentstate","componentstate":{"component":"HDR","state":true}}\n',
            b'{"command":"adjustment","adjustment":{"brightness":5}}\n{"command":"clearall"}\n',
        ],
    ),
    "fseq": ({}, [shows.fseq([_LEVELS] * 4, packing="zstd", ranges=[(9, 2), (0, 4)])]),
    "when": ({}, [b"{from: sunset-1h5m, to: 01:30, days: [fri-sun], dates: Dec 1 to 6 Jan}"]),
    "config": ({}, [(Path(__file__).parent.parent / "config.example.yaml").read_bytes()]),
}


def _config(data):
    from ledbridge.config.loader import parse
    from ledbridge.ground.errors import ConfigError

    try:
        config = parse(data)
    except ConfigError as error:
        assert all(fault.isprintable() for fault in error.faults)
    else:
        assert config.outputs


def _when(data):
    place = b"place: {zone: Europe/Oslo, latitude: 69.65, longitude: 18.96}"
    _config(b"%s\noutputs:\n a:\n  type: ddp\n  host: a\n  pixels: 1\n  when: %s" % (place, data))


def _fseq(data):
    from pydantic import ValidationError

    from ledbridge.inputs.show.reel import Reel
    from ledbridge.inputs.show.settings import ShowSettings

    with tempfile.NamedTemporaryFile() as file, contextlib.suppress(ValidationError):
        file.write(data)
        file.flush()
        settings = ShowSettings(type="show", files=file.name, pixels=4)
        with contextlib.closing(Reel(settings)) as reel:
            for time in (0, 60, 200, settings.milliseconds - 1):
                shot = reel.shot_at(time)
                assert shot.starts <= time < shot.ends
                assert shot.levels is None or len(shot.levels) == 12


def _mqtt(data):
    from ledbridge.controls.model import LightControls
    from ledbridge.ground.errors import Drop
    from ledbridge.mqtt.commands import light

    controls = LightControls()
    for message in data.split(_CUT):
        with contextlib.suppress(Drop):
            if change := light(message, controls).change:
                controls = controls.after(change)


def _http(site, messages):
    from twisted.internet.address import IPv4Address
    from twisted.internet.testing import StringTransport

    channel = site.buildProtocol(None)
    channel.makeConnection(StringTransport(peerAddress=IPv4Address("TCP", "127.0.0.1", 1)))
    for message in messages:
        if not channel.transport.disconnecting:
            channel.dataReceived(message)
    assert b"HTTP/1.1 500" not in channel.transport.value()


def _web(data):
    from twisted.internet.defer import succeed

    from ledbridge.config.model import WebSettings
    from ledbridge.web.listener import WebListener
    from tests.bench import bridge_of

    bridge = bridge_of("outputs: {a: {type: ws2801, device: virtual, pixels: 4}}")
    service = WebListener(WebSettings(), bridge, lambda: succeed(None))
    _http(service.site, data.split(_CUT))


def _hyperion(data):
    from tests.hyperion.rig import Remotes

    rig = Remotes()
    line = rig.connect()
    for message in data.split(_CUT):
        line.send(message)
        rig.post(message)
        rig.wait(0.06)


def _input(kind, data):
    from tests.bench import Fake

    keys, messages = TARGETS[kind][0], data.split(_CUT)
    rig = Fake("picture" if keys is _PICTURE else kind, **keys)
    if kind == "ptlshelf":
        _http(rig.input.site, messages)
    elif keys is _PICTURE:
        with contextlib.closing(grabbers.Line(rig, kind == "protobuf")) as line:
            for message in messages:
                line.send(message)
                rig.wait([0, 0.6][sum(message[-1:]) % 2])
    else:
        deliver = rig.connect().dataReceived if "listen" in keys else rig.send
        for message in messages:
            deliver(message)
            rig.wait([0, 0, 0.01, 1.3][sum(message[-1:]) % 4])
    rig.wait(3)
    assert "internal_error" not in rig.drops, rig.notices


def try_sample(target, data):
    special = {"config": _config, "web": _web, "mqtt": _mqtt, "hyperion": _hyperion}
    special |= {"fseq": _fseq, "when": _when}
    special[target](data) if target in special else _input(target, data)


def _fuzz(target, seconds):
    import atheris

    folder = Path("build/fuzz", target)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "first").write_bytes(first := _CUT.join(TARGETS[target][1]))
    logging.disable()
    with atheris.instrument_imports(include=["ledbridge"], enable_loader_override=False):
        try_sample(target, first)
    flags = [f"-max_total_time={seconds}", "-timeout=10", f"-artifact_prefix={folder}-"]
    atheris.Setup([target, str(folder), *flags], lambda data: try_sample(target, data))
    atheris.Fuzz()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=TARGETS)
    parser.add_argument("--seconds", type=int, default=180, help="for each parser")
    options = parser.parse_args()
    if options.only:
        _fuzz(options.only, options.seconds)
    failed = False
    for target in TARGETS:
        words = ["-m", "tests.fuzz", "--only", target, "--seconds", str(options.seconds)]
        done = subprocess.run([sys.executable, *words], capture_output=True, errors="replace")
        print(
            f"{target}: {done.stderr[-3000:] if done.returncode else done.stderr.splitlines()[-1]}"
        )
        failed |= bool(done.returncode)
    sys.exit(failed)


if __name__ == "__main__":
    main()
