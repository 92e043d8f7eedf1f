import json

from ledbridge.config.mqtt import MqttSettings
from ledbridge.mqtt.entities import sensors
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
