"""A real Home Assistant finds the bridge, and changes the bytes on the wire: make home-assistant"""

import json
import subprocess
import time
from pathlib import Path

import pytest

from tests.mqtt.mosquitto import Mosquitto
from tests.packets import BLACK, BLUE
from tests.process import ROOT
from tests.system.rig import expect, one_strip
from tests.system.virtual_pi import strips
from tests.waiting import until, until_equal

LIGHT = "light.den_strip"


class HomeAssistant:
    def __init__(self, port, domain="mqtt"):
        command = [ROOT / "build/home-assistant/venv/bin/python", Path(__file__).parent / "core.py"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.port, self.process = (
            port,
            subprocess.Popen([*command, domain, str(port)], text=True, **pipes),
        )

    def states(self, call=None):
        print(json.dumps(call), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def states_of(self, entities):
        states = self.states()
        return {states[each]["state"] for each in entities}

    def call(self, service, entity, **keys):
        self.states([entity.split(".")[0], service, {"entity_id": entity, **keys}])

    def shows(self, entity, expected, key="state"):
        until_equal(lambda: self.states().get(entity, {}).get(key), expected, 60)


@pytest.fixture
def home(tmp_path):
    (broker := Mosquitto(tmp_path)).start()
    with (made := HomeAssistant(broker.port)).process:
        yield made
    broker.stop()


def test_home_assistant_finds_the_bridge_and_drives_its_strip(run, home):
    home.states()  # it has started
    config = one_strip("type: pattern, color: blue, pixels: 3", 3)
    config += f"    mqtt: {{host: '127.0.0.1:{home.port}', name: den}}"
    bridge = run(config)
    home.shows(LIGHT, "live", "effect")
    home.shows("sensor.den_strip_showing", "source")
    home.shows("sensor.den_strip_current", "60")
    home.shows("sensor.den_faults", "0")
    home.call("turn_on", LIGHT, rgb_color=[255, 0, 100], brightness=51)
    expect([(51, 0, 20)] * 3)
    home.shows(LIGHT, [255, 0, 100], "rgb_color")
    home.call("turn_off", LIGHT)
    expect([BLACK] * 3)
    home.shows(LIGHT, "off")
    home.call("turn_on", LIGHT, effect="live", brightness=255)
    expect([BLUE] * 3)
    home.call("turn_off", "switch.den_source_input")
    expect([BLACK] * 3)
    taken = bridge.reload(config.replace("strip", "shelf"))
    assert taken
    home.shows("light.den_shelf", "on")
    until(lambda: LIGHT not in home.states())
    bridge.process.kill()
    home.shows("light.den_shelf", "unavailable")


def test_a_fade_a_temperature_and_a_group(run, home):
    home.states()
    run(f"""
        outputs:
          strip: {{type: ws2801, device: /dev/spidev0.0, pixels: 1}}
          white: {{type: sk6812, device: /dev/spidev1.0, pixels: 1, order: rgbw}}
          plain: {{type: pwm, device: virtual}}
        mqtt: {{host: '127.0.0.1:{home.port}', name: den}}
    """)
    home.shows("light.den_plain", ["brightness"], "supported_color_modes")
    for light in (LIGHT, "light.den_white", "light.den_plain"):
        home.shows(light, "on")
    home.call("turn_on", LIGHT, color_temp_kelvin=2700)
    expect([(255, 167, 87)])
    home.shows(LIGHT, 2700, "color_temp_kelvin")
    since = time.monotonic()
    home.call("turn_off", LIGHT, transition=2)
    home.shows(LIGHT, "off")
    expect([BLACK])
    reds = [each.data[0] for each in strips.transfers("spidev0.0") if each.start > since]
    assert reds == sorted(reds, reverse=True) and len(set(reds)) > 3
    home.call("turn_on", "light.den_white", rgbw_color=[255, 0, 0, 200])
    expect([(255, 0, 0, 200)], "spidev1.0", lambda each: strips.one_wire(each, channels=4))
    home.shows("light.den_white", [255, 0, 0, 200], "rgbw_color")
    home.call("turn_on", "light.all", rgb_color=[0, 0, 255], brightness=51, effect="off")
    expect([(0, 0, 51)])
    expect([(0, 0, 51, 0)], "spidev1.0", lambda each: strips.one_wire(each, channels=4))
    home.shows("light.den_plain", 51, "brightness")
    home.shows("light.all", [0, 0, 255], "rgb_color")


def test_two_parts_of_one_strip_in_a_scene(run, home):
    home.states()
    run(f"""
        inputs:
          books: {{type: light, pixels: 1}}
          plants: {{type: light, pixels: 1}}
        outputs:
          strip: {{type: ws2801, device: /dev/spidev0.0, pixels: 2}}
        routes:
          - {{input: books, output: strip, output_pixels: 0}}
          - {{input: plants, output: strip, output_pixels: 1}}
        mqtt: {{host: '127.0.0.1:{home.port}', name: den}}
    """)
    parts, evening = ["light.den_books", "light.den_plants"], [(255, 167, 87), (0, 51, 0)]
    for part in parts:
        home.shows(part, "off")
    home.call("turn_on", parts[0], color_temp_kelvin=2700)
    home.call("turn_on", parts[1], rgb_color=[0, 255, 0], brightness=51)
    expect(evening)
    home.shows(parts[0], 2700, "color_temp_kelvin")
    home.shows(parts[1], 51, "brightness")
    home.states(["scene", "create", {"scene_id": "evening", "snapshot_entities": parts}])
    home.call("turn_on", parts[1], rgb_color=[0, 0, 255], brightness=255)
    expect([evening[0], BLUE])
    for light in (*parts, LIGHT):
        home.call("turn_off", light)
        home.shows(light, "off")
    since = time.monotonic()
    home.call("turn_on", "scene.evening", transition=2)
    expect(evening)
    home.shows(LIGHT, "on")
    reds = [each.data[0] for each in strips.transfers("spidev0.0") if each.start > since]
    assert reds == sorted(reds)
    assert len(set(reds)) > 3


def test_a_hundred_lights(run, home):
    home.states()
    names = [f"part{number}" for number in range(100)]
    config = {
        "inputs": {name: {"type": "light", "pixels": 3} for name in names},
        "outputs": {"strip": {"type": "ws2801", "device": "/dev/spidev0.0", "pixels": 300}},
        "routes": [
            {"input": name, "output": "strip", "output_pixels": f"{3 * place}-{3 * place + 2}"}
            for place, name in enumerate(names)
        ],
        "mqtt": {"host": f"127.0.0.1:{home.port}", "name": "den"},
    }
    run(json.dumps(config))
    lights = [f"light.den_{name}" for name in names]
    for light in lights:
        home.shows(light, "off")
    home.states(["light", "turn_on", {"entity_id": lights, "rgb_color": [0, 0, 255]}])
    expect([BLUE] * 300)
    until_equal(lambda: home.states_of(lights), {"on"})


def test_the_hyperion_integration_needs_no_broker(run):
    config = one_strip("type: pattern, color: blue, pixels: 3", 3)
    config += "    hyperion: {listen: 127.0.0.1:8090}"
    bridge, light = run(config), "light.strip"
    with (home := HomeAssistant(19444, "hyperion")).process:
        home.shows(light, "off")
        home.call("turn_on", light, rgb_color=[255, 0, 0], brightness=51)
        expect([(51, 0, 0)] * 3)
        home.shows(light, [255, 0, 0], "rgb_color")
        bridge.ask("/api/outputs/strip", "PATCH", {"look": {"pattern": "candle"}, "brightness": 1})
        home.shows(light, "candle", "effect")
        home.shows(light, 255, "brightness")
        home.call("turn_off", light)
        expect([BLUE] * 3)
        home.shows("sensor.strip_visible_priority", "source")
        wall = "outputs:\n          wall: {type: ws2801, device: virtual, pixels: 1}"
        taken = bridge.reload(config.replace("outputs:", wall))
        assert taken
        home.shows("light.wall", "off")
