"""A running bridge, against a real broker."""

import signal
import subprocess
import sys

import pytest

from tests.mqtt.mosquitto import Mosquitto, needs_mosquitto
from tests.packets import BLACK, BLUE, RED
from tests.process import LEDBRIDGE, ledbridge
from tests.system.rig import needs
from tests.waiting import until, until_equal
from tests.web.test_api import CONFIG, STRIP

pytestmark = needs_mosquitto

DEVICE = "homeassistant/device/ledbridge_den/config"
ALIVE, LIGHT = "ledbridge/den/availability", "ledbridge/den/output/strip"
SECOND = "      lamp: {type: ws2801, device: virtual, pixels: 1}\n    routes:"


@pytest.fixture
def broker(tmp_path):
    yield (made := Mosquitto(tmp_path))
    made.stop()


def config_for(broker, keys=""):
    return f"{CONFIG}    mqtt: {{host: '127.0.0.1:{broker.port}', name: den, {keys}}}"


def online(run, broker):
    broker.start()
    home, bridge = broker.listener(), run(config_for(broker))
    until_equal(lambda: home.last(ALIVE), "online")
    return home, bridge


def trouble(bridge):
    return " ".join(n["text"] for n in bridge.status()["notices"] if n["subject"] == "mqtt")


def connected(bridge):
    return bridge.status()["mqtt"]["connected"]


def test_a_change_by_mqtt_shows_in_the_api_and_the_other_way_round(run, broker):
    home, bridge = online(run, broker)
    wish = {"state": "ON", "color": {"r": 255, "g": 0, "b": 0}, "brightness": 51}
    home.say(f"{LIGHT}/set", wish)
    bridge.shows([(51, 0, 0)] * 12)
    assert bridge.status()["outputs"]["strip"]["look"]["color"] == "#ff0000"
    shown = wish | {"color_mode": "rgb", "effect": "solid"}
    until_equal(lambda: home.last(f"{LIGHT}/state"), shown)
    bridge.ask(STRIP, "PATCH", {"on": False})
    until_equal(lambda: home.last(f"{LIGHT}/state"), shown | {"state": "OFF"})
    home.say(f"{LIGHT}/set", {"state": "ON", "effect": "live", "brightness": 255})
    bridge.shows([BLUE] * 12)
    until_equal(
        lambda: home.last(f"{LIGHT}/sensors"),
        {"showing": "idle", "milliamps": 240, "fault": "none"},
    )
    home.say("ledbridge/den/input/idle/set", "OFF")
    bridge.shows([BLACK] * 12)
    until_equal(lambda: home.last("ledbridge/den/input/idle/state"), "OFF")


def test_bad_and_retained_commands_are_counted_and_change_nothing(run, broker):
    broker.start()
    (home := broker.listener()).say(f"{LIGHT}/set", {"state": "OFF"}, retain=True)
    bridge = run(config_for(broker))
    until(lambda: bridge.status()["mqtt"]["drops"])
    home.say(f"{LIGHT}/set", {"state": "OFF", "brightness": 256})
    home.say(f"{LIGHT}/set", " " * 5000 + '{"state": "OFF"}')
    home.say("ledbridge/den/output/other/set", {"state": "OFF"})
    home.say("ledbridge/den/input/idle/set", "maybe")
    drops = {"retained": 1, "bad_command": 2, "too_large": 1, "unknown_entity": 1}
    until_equal(lambda: bridge.status()["mqtt"]["drops"], drops)
    assert bridge.pixels() == [BLUE] * 12
    assert 'ledbridge_mqtt_drops_total{reason="retained"} 1' in bridge.ask("/metrics")[1]


@pytest.mark.parametrize("end", [signal.SIGTERM, signal.SIGKILL])
def test_it_goes_offline_however_it_ends_and_comes_back_as_the_same_device(run, broker, end):
    home, bridge = online(run, broker)
    before = home.last(DEVICE)
    bridge.stop(end)
    until_equal(lambda: home.last(ALIVE), "offline")
    run(config_for(broker))
    until_equal(lambda: home.last(ALIVE), "online")
    assert home.last(DEVICE) == before


def test_a_birth_message_is_answered_and_a_reload_adds_and_removes_entities(run, broker):
    home, bridge = online(run, broker)
    home.say("homeassistant/status", "online")
    until_equal(lambda: len(home.all_on(DEVICE)), 2)
    taken = bridge.reload(config_for(broker).replace("    routes:", SECOND))
    assert taken
    until(lambda: "light_lamp" in home.last(DEVICE)["components"])
    taken = bridge.reload(config_for(broker))
    assert taken
    until_equal(lambda: home.last("ledbridge/den/output/lamp/state"), "")
    assert any('"light_lamp": {"platform": "light"}' in each for each in home.all_on(DEVICE))
    until(lambda: "light_lamp" not in home.last(DEVICE)["components"])
    taken = bridge.reload(CONFIG)
    assert taken
    until_equal(lambda: home.last(DEVICE), "")


def test_a_broker_that_is_late_restarts_or_hangs_is_retried_and_harms_nothing(run, broker):
    bridge = run(config_for(broker))
    for _ in range(2):
        until(lambda: "cannot be reached" in trouble(bridge))
        assert bridge.ask("/healthz")[0] == 200
        broker.start()
        home = broker.listener()
        until_equal(lambda home=home: home.last(ALIVE), "online")
        assert trouble(bridge) == ""
        broker.process.send_signal(signal.SIGSTOP)
        for colour in ("red", "blue", "red"):
            answer = bridge.ask(STRIP, "PATCH", {"look": {"color": colour}})
            assert answer[0] == 200
        bridge.shows([RED] * 12)
        broker.stop()
    broker.start()
    until(lambda: connected(bridge))
    broker.process.send_signal(signal.SIGSTOP)
    code = bridge.stop()
    assert code == 0


def test_a_wrong_password_is_named_and_never_shown(run, broker):
    users = broker.folder / "users"
    subprocess.run(["mosquitto_passwd", "-c", "-b", users, "ann", "plum-and-pear"], check=True)
    broker.start(f"password_file {users}")
    bridge = run(config_for(broker, "username: ann, password: plum-and-fig"))
    until(lambda: "refuses this username or password" in trouble(bridge))
    said = [ledbridge(word, bridge.config) for word in ("check", "status", "doctor")]
    assert "refuses this username" in said[-1].stdout
    shown = [bridge.log, bridge.status(), bridge.ask("/metrics"), *said]
    assert "plum" not in str(shown)
    right = run(
        config_for(broker, "username: ann"), env={"LEDBRIDGE_MQTT_PASSWORD": "plum-and-pear"}
    )
    until(lambda: connected(right))


def test_the_doctor_does_not_blame_the_broker_for_a_password_that_it_lacks(broker, tmp_path):
    users = broker.folder / "users"
    subprocess.run(["mosquitto_passwd", "-c", "-b", users, "ann", "plum"], check=True)
    broker.start(f"password_file {users}")
    (config := tmp_path / "alone.yaml").write_text(
        "web: false\noutputs: {a: {type: ws2801, device: virtual, pixels: 1}}\n"
        f"mqtt: {{host: '127.0.0.1:{broker.port}', username: ann}}"
    )
    assert "note   mqtt: cannot check the login" in ledbridge("doctor", config).stdout
    in_compose = ledbridge("doctor", config, "--host-files", tmp_path)
    assert "fault  mqtt: neither the config nor LEDBRIDGE_MQTT_PASSWORD" in in_compose.stdout
    broker.stop()
    assert "fault  mqtt: the broker at" in ledbridge("doctor", config).stdout


@needs("openssl")
def test_tls_trusts_only_the_ca_that_is_named(run, broker):
    key, certificate = broker.folder / "key.pem", broker.folder / "ca.pem"
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=broker -addext"
    names = ["subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*command.split(), *names], check=True, capture_output=True)
    broker.start("allow_anonymous true", f"certfile {certificate}", f"keyfile {key}")
    bridge = run(config_for(broker, "tls: true"))
    until(lambda: "certificate that is not trusted" in trouble(bridge))
    taken = bridge.reload(config_for(broker, f"tls: {certificate}"))
    assert taken
    until(lambda: connected(bridge))


def test_a_bridge_with_no_broker_does_not_import_the_library(run):
    command = [sys.executable, "-X", "importtime", *LEDBRIDGE[1:]]
    imports = run(CONFIG, command=command).log
    assert ("twisted.internet" in imports, "paho" in imports) == (True, False)


def test_a_light_keeps_its_colour_when_its_group_is_told_to_be_live(run, broker):
    broker.start()
    config = config_for(broker).replace("pattern, color: blue", "light, pixels: 1")
    home, bridge, topic = broker.listener(), run(config), "ledbridge/den/input/idle/set"
    until_equal(lambda: home.last(ALIVE), "online")
    home.say(topic, {"state": "ON", "effect": "live", "color": {"r": 255, "g": 0, "b": 0}})
    bridge.shows([RED] * 12)
    home.say(topic, {"state": "ON", "effect": "live", "brightness": 51})
    bridge.shows([(51, 0, 0)] * 12)
    home.say(topic, {"state": "ON", "effect": "liv"})
    until(lambda: "has no effect" in trouble(bridge))
    assert "live" not in trouble(bridge)
