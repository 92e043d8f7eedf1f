"""Brokers that are old or strict, and what they retain after a change of config."""

import json
import signal
import subprocess
import time

import pytest

from tests.mqtt import test_service
from tests.mqtt.mosquitto import OldBroker, needs_mosquitto
from tests.mqtt.test_service import (
    ALIVE,
    DEVICE,
    LIGHT,
    SECOND,
    config_for,
    connected,
    online,
    trouble,
)
from tests.process import ledbridge
from tests.system.rig import needs
from tests.waiting import until, until_equal

pytestmark = needs_mosquitto
broker = test_service.broker


def kept(broker):
    home = broker.listener()
    home.say("end", "end")
    until(lambda: home.last("end"))
    return {topic for topic, text in home.heard if text} - {"end"}


def test_a_renamed_clone_clears_the_old_name_once_and_the_original_returns(run, broker, tmp_path):
    state = tmp_path / "state.json"
    config = f"{config_for(broker)}\n    state_file: {state}"
    broker.start()
    home, first = broker.listener(), run(config)
    until(lambda: home.last(ALIVE))
    first.stop()
    copy = state.read_text()
    renamed = config.replace("name: den", "name: study")
    clone = run(renamed)
    until(lambda: home.last("ledbridge/study/availability"))
    assert [topic for topic in kept(broker) if "den" in topic] == []
    until(lambda: "ledbridge/den" not in state.read_text())
    clone.stop()
    state.write_text(copy)
    run(config_for(broker))
    until_equal(lambda: home.last(ALIVE), "online")
    run(renamed)
    until_equal(lambda: home.all_on(DEVICE).count(""), 2)
    until(lambda: {DEVICE, ALIVE, f"{LIGHT}/state"} <= kept(broker))
    assert home.all_on(DEVICE).count("") == 2


def test_without_a_state_file_only_our_own_old_states_are_cleared(run, broker):
    broker.start()
    home = broker.listener()
    ours, foreign = "ledbridge/den/output/old/state", "zigbee/lamp/state"
    topics = [ours, foreign, "ledbridge/den/output/#/state", None]
    parts = {str(n): {"platform": "light", "state_topic": each} for n, each in enumerate(topics)}
    home.say(DEVICE, {"components": parts}, retain=True)
    for topic in (ours, foreign):
        home.say(topic, "ON", retain=True)
    run(config_for(broker))
    until_equal(lambda: home.last(ours), "")
    assert foreign in kept(broker)


def test_a_reload_moves_the_discovery_prefix_and_the_birth_topic(run, broker):
    home, bridge = online(run, broker)
    moved = "ha/device/ledbridge_den/config"
    taken = bridge.reload(config_for(broker, "discovery_prefix: ha"))
    assert taken
    until(lambda: home.last(moved))
    home.say("ha/status", "online")
    until_equal(lambda: len(home.all_on(moved)), 2)
    assert (home.last(DEVICE), home.last(ALIVE)) == ("", "online")


@pytest.mark.parametrize(
    ("rules", "fix"),
    [
        ("topic readwrite ledbridge/#\ntopic write homeassistant/#", "homeassistant/#"),
        ("topic readwrite homeassistant/#", "ledbridge/den/#"),
    ],
)
def test_an_acl_is_named_with_its_fix(run, broker, rules, fix):
    (acl := broker.folder / "acl").write_text(rules + "\n")
    broker.start("allow_anonymous true", f"acl_file {acl}")
    bridge = run(config_for(broker))
    until(lambda: f'add "topic readwrite {fix}".' in trouble(bridge))
    doctor = ledbridge("doctor", bridge.config)
    assert (doctor.returncode, f'"topic readwrite {fix}"' in doctor.stdout) == (1, True)
    acl.write_text("topic readwrite #\n")
    broker.reload()
    taken = bridge.reload(config_for(broker))
    assert taken
    until_equal(lambda: trouble(bridge), "")


def test_the_doctor_leaves_no_trace(run, broker):
    home, bridge = online(run, broker)
    before = kept(broker)
    assert "ok     mqtt" in ledbridge("doctor", bridge.config).stdout
    assert (kept(broker), home.all_on(ALIVE)) == (before, ["online"])


@pytest.mark.parametrize("answer", [b"\x20\x02\x00\x01", b"\x20\x02\x00\x02", b""])
def test_an_old_broker_gets_3_1_1_and_the_will(run, broker, answer):
    broker.start()
    home = broker.listener()
    with OldBroker(broker.port, answer) as old:
        bridge = run(config_for(old))
        until_equal(lambda: home.last(ALIVE), "online")
        assert "ok     mqtt" in ledbridge("doctor", bridge.config).stdout
        assert "Retrying" not in bridge.log
        bridge.stop(signal.SIGKILL)
        until_equal(lambda: home.last(ALIVE), "offline")


def test_an_old_broker_names_a_refused_login_too(run, broker):
    broker.start("allow_anonymous false")
    with OldBroker(broker.port, b"\x20\x02\x00\x01") as old:
        bridge = run(config_for(old))
        until(lambda: "refuses this username or password" in trouble(bridge))


def test_a_huge_command_never_arrives_but_the_largest_announcement_does(run, broker):
    broker.start()
    lamp = SECOND.splitlines()[0]
    lamps = "".join(lamp.replace("lamp", f"lamp{n}") + "\n" for n in range(255))
    home = broker.listener()
    bridge = run(config_for(broker).replace("    routes:", f"{lamps}    routes:"))
    until(lambda: home.last(ALIVE))
    assert len(json.dumps(home.last(DEVICE))) > 200_000
    home.say(f"{LIGHT}/set", " " * (5 << 20))
    home.say("ledbridge/den/input/idle/set", "maybe")
    time.sleep(2.5)
    until_equal(lambda: bridge.status()["mqtt"]["drops"], {"bad_command": 1})
    assert "ACL" not in bridge.log
    assert home.all_on(ALIVE) == ["online"]


@needs("openssl")
def test_a_home_made_ca_is_trusted_and_the_name_is_checked(run, broker):
    folder = broker.folder
    for line in (
        "req -new -x509 -nodes -subj /CN=house -keyout ca.key -out ca.crt",
        "req -new -nodes -subj /CN=localhost -keyout own.key -out own.csr",
        "x509 -req -in own.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out own.crt",
    ):
        subprocess.run(["openssl", *line.split()], cwd=folder, check=True, capture_output=True)
    broker.start("allow_anonymous true", f"certfile {folder}/own.crt", f"keyfile {folder}/own.key")
    bridge = run(config := config_for(broker, f"tls: {folder}/ca.crt"))
    until(lambda: "mismatch" in trouble(bridge))
    taken = bridge.reload(config.replace(f"127.0.0.1:{broker.port}", f"localhost:{broker.port}"))
    assert taken
    until(lambda: connected(bridge))


def test_removing_the_key_by_a_reload_leaves_nothing_retained(run, broker):
    home, bridge = online(run, broker)
    config = config_for(broker)
    for _ in range(3):
        taken = bridge.reload(config.replace("mqtt:", "#mqtt:"))
        assert taken
        until_equal(lambda: kept(broker), set())
        taken = bridge.reload(config)
        assert taken
        until_equal(lambda: home.last(ALIVE), "online")
