"""Names, `init --boards` and the doctor, against boards in network namespaces of their own."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.mqtt.mosquitto import PROGRAM, needs_mosquitto
from tests.packets import BLUE, RED, flat
from tests.process import LEDBRIDGE, ledbridge, send
from tests.system import lan
from tests.system.rig import needs, on_the_pi
from tests.waiting import until

pytestmark = on_the_pi


@pytest.fixture
def hosts():
    with lan.hosts(4) as made:
        for host in made:
            host.plug_in()
        lan.ip("neighbour flush dev eth0")  # Earlier hosts had the same addresses.
        yield made


@pytest.fixture
def start(hosts, tmp_path):
    """Runs a command on a host, and returns a function that reads what it has printed."""
    started = []

    def start(host, *command):
        with (path := tmp_path / f"printed{len(started)}").open("w") as file:
            words = [*host.enter, *map(str, command)]
            started.append(subprocess.Popen(words, stdout=file, stderr=subprocess.DEVNULL))
        return lambda: path.read_text().splitlines()

    yield start
    for each in started:
        each.kill()
        each.wait()


@pytest.fixture
def board(start):
    def board(host, name, **pages):
        pages = json.dumps({f"/json/{path}": page for path, page in pages.items()})
        script = Path(__file__).with_name("wled_board.py")
        printed = start(host, sys.executable, script, host.address, name, pages)
        until(lambda: "ready" in printed())
        return printed

    return board


def info(name, count, mac="020000aabbcc", **leds):
    return {"ver": "0.15.1", "name": name, "mac": mac, "leds": {"count": count, **leds}}


PORCH = """
    web: false
    inputs: {source: {type: pattern, color: red}}
    outputs: {porch: {type: ddp, host: porch.local, pixels: 1}}
    routes: [{input: source, output: porch}]
"""


def test_a_local_name_is_followed_when_its_board_moves_in_silence(run, hosts, board):
    before = board(hosts[0], "porch")
    run(PORCH)
    until(lambda: "ff0000" in before())
    hosts[0].unplug()
    after = board(hosts[1], "porch")
    lan.ip("neighbour flush dev eth0")  # Linux would trust the old one for half a minute more.
    until(lambda: "ff0000" in after())


def test_a_local_name_is_found_on_a_network_that_comes_late_and_comes_again(run, hosts, board):
    printed, ours = board(hosts[0], "porch"), hosts[3]
    ours.unplug()
    bridge = run(PORCH, command=[*ours.enter, *LEDBRIDGE])
    until(lambda: "there is no network" in bridge.log)
    ours.plug_in()
    until(lambda: "ff0000" in printed())
    hosts[0].unplug()
    ours.unplug()
    ours.plug_in()  # This is a new card, with the old address.
    printed = board(hosts[1], "porch")
    until(lambda: "ff0000" in printed())


@needs_mosquitto
@needs("openssl")
def test_a_local_broker_has_its_name_checked_and_is_followed(run, hosts, start, board, tmp_path):
    key, certificate, settings = (tmp_path / name for name in ("key", "crt", "mosquitto.conf"))
    making = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=broker.local -addext"
    words = [*making.split(), "subjectAltName=DNS:broker.local", "-keyout", key]
    subprocess.run([*words, "-out", certificate], check=True, capture_output=True)
    settings.write_text(
        f"user root\nlog_dest stdout\nlistener 8883\nallow_anonymous true\n"
        f"certfile {certificate}\nkeyfile {key}\n"
    )
    logs = [start(host, "stdbuf", "-oL", PROGRAM, "-c", settings) for host in hosts[:3]]
    board(hosts[0], "broker")
    board(hosts[2], "other")
    config = PORCH.replace("porch.local", hosts[3].address)
    config += f"    mqtt: {{host: 'broker.local:8883', tls: {certificate}}}"
    bridge = run(config)
    until(lambda: "New client connected" in str(logs[0]()))
    (wrong := tmp_path / "wrong.yaml").write_text(
        bridge.config.read_text().replace("broker.local", "other.local")
    )
    hosts[0].unplug()
    board(hosts[1], "broker")
    assert "not valid for 'other.local'" in ledbridge("doctor", wrong).stdout
    until(lambda: "New client connected" in str(logs[1]()), 40)


def test_init_lays_the_boards_end_to_end(run, hosts, board, tmp_path):
    second = board(hosts[0], "b", info=info("WLED", 1, "020000000002", lc=3))
    first = board(hosts[1], "a", info=info("Porch\n\x1b[2J: {", 2))
    board(hosts[2], "slow", info="slow")
    board(hosts[3], "long", info="long")
    done = ledbridge("init", path := tmp_path / "new.yaml", "--boards", "--seconds", 2)
    assert done.returncode == 0 and "\x1b" not in done.stdout
    assert '"slow" is left out' in done.stdout and '"long" is left out' in done.stdout
    assert '"wled-000002": {type: ddp, host: b.local, pixels: 1, order: rgbw}' in path.read_text()
    run(path.read_text())

    def lit():
        send(19446, flat([RED, RED, BLUE]))
        return "ff0000ff0000" in first() and "0000ff00" in second()

    until(lit)


def test_init_takes_both_boards_that_have_one_name(hosts, board, tmp_path):
    board(hosts[0], "wled", info=info("Porch", 3, "020000000001"))
    board(hosts[1], "wled", info=info("Shed", 4, "020000000002"))
    done = ledbridge("init", path := tmp_path / "new.yaml", "--boards", "--seconds", 2)
    assert "shares the name wled.local" in done.stdout
    assert f'"porch": {{type: ddp, host: {hosts[0].address}, pixels: 3}}' in path.read_text()
    assert f'"shed": {{type: ddp, host: {hosts[1].address}, pixels: 4}}' in path.read_text()


def test_init_with_no_board_says_why_and_writes_nothing(tmp_path):
    done = ledbridge("init", path := tmp_path / "new.yaml", "--boards", "--seconds", 0)
    assert done.returncode and "router" in done.stderr and not path.exists()


def test_the_doctor_gives_up_on_slow_boards_and_blames_only_wled(hosts, board, tmp_path):
    settings = {"if": {"live": {"maxbri": False, "dmx": {"addr": 1}}}}
    asked = board(hosts[0], "porch", info=info("Porch", 144, maxpwr=850), cfg=settings)
    for host in hosts[1:]:
        board(host, f"other{host.address[-2:]}", info="slow")
    names = ["porch.local", *(host.address for host in hosts[1:])]
    outputs = {
        f"o{n}": {"type": "ddp", "host": name, "pixels": 300} for n, name in enumerate(names)
    }
    supplies = {"psu": {"outputs": ["o0"], "max_milliamps": 5000}}
    config = {"web": False, "outputs": outputs, "supplies": supplies}
    (path := tmp_path / "config.yaml").write_text(json.dumps(config))
    said = ledbridge("doctor", path).stdout
    assert "Write pixels: 144" in said and "Force max brightness" in said
    assert "1 fault found" in said
    assert said.count("so the board was not checked") == 3 and "limiter" in said
    assert asked()[1:] == ["GET /json/info", "GET /json/cfg", "GET /json/state"]
