import json

from twisted.internet.task import Clock

from ledbridge.bridge import Bridge
from ledbridge.config.mqtt import MqttSettings
from ledbridge.mqtt.entities import sensors
from ledbridge.outputs.writer import Output
from ledbridge.outputs.ws2801 import Ws2801


def test_the_fault_sensor_tells_of_a_fault_or_a_missing_board_but_not_of_advice():
    bridge, settings = Bridge(Clock()), MqttSettings(host="127.0.0.1")
    output = bridge.outputs["a"] = Output("a", Ws2801(type="ws2801", device="virtual", pixels=1))

    def said():
        return json.loads(sensors(settings, bridge)["ledbridge/ledbridge/output/a/sensors"])[
            "fault"
        ]

    output.notices.hint("fps", "Set fps: 44")
    assert said() == "none"
    output.notices.fault("device", "it is unplugged")
    assert said() == "it is unplugged"
    output.notices.hint("away", "it does not answer")
    output.reachable = False
    assert "it does not answer" in said()
