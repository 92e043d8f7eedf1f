import json

from ledbridge.config.mqtt import MqttSettings
from ledbridge.mqtt.entities import discovery, sensors, states
from ledbridge.strips.link import Health
from tests.bench import bridge_of


def test_the_fault_sensor_tells_of_a_fault_or_a_missing_board_but_not_of_advice():
    bridge = bridge_of("outputs: {a: {type: ws2801, device: virtual, pixels: 1}}")
    settings, output = MqttSettings(host="127.0.0.1"), bridge.outputs["a"]

    def said():
        return json.loads(sensors(settings, bridge)["ledbridge/ledbridge/output/a/sensors"])[
            "fault"
        ]

    output.notices.hint("fps", "Set fps: 44")
    assert said() == "none"
    output.strip.link.health = Health.FAILED
    output.strip.link.fault = "it is unplugged."
    assert said() == "it is unplugged. Retrying."
    output.strip.link.fault, output.strip.link.trouble = None, "it does not answer."
    assert said() == "it does not answer. Retrying."


def test_a_light_is_a_light_in_place_of_a_switch_and_its_output_is_as_it_was():
    strip = "outputs: {a: {type: sk6812, device: virtual, pixels: 2}}\n"
    lamp = "inputs: {lamp: {type: light, pixels: 1}}\nroutes: [{input: lamp, output: a}]"
    settings, bridge = MqttSettings(host="127.0.0.1"), bridge_of(strip + lamp)
    parts = discovery(settings, bridge)["components"]
    light = parts.pop("light_lamp")
    assert parts == discovery(settings, bridge_of(strip))["components"]
    assert light["command_topic"] == "ledbridge/ledbridge/input/lamp/set"
    assert "rgbw" in light["supported_color_modes"]
    assert "live" not in light["effect_list"]
    state = json.loads(states(settings, bridge)[light["state_topic"]])
    assert (state["state"], state["effect"], state["color"]["b"]) == ("OFF", "solid", 255)
