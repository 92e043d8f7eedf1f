"""Lights as instances."""

import json

from twisted.trial import unittest

from tests.hyperion.rig import HOST, Line, Remotes

CONFIG = """
    hyperion: {announce: false, instances: [lamp]}
    inputs:
      lamp: {type: light, pixels: 2}
      unnamed: {type: light, pixels: 2}
    outputs:
      tv: {type: ws2801, device: virtual, pixels: 2}
    routes:
      - {input: lamp, output: tv}
"""


class Lights(unittest.SynchronousTestCase):
    def setUp(self):
        self.remotes = Remotes(CONFIG)
        self.line = Line(self.remotes.service, HOST)

    def lamp(self, key):
        return self.remotes.status["inputs"]["lamp"][key]

    def test_only_a_light_that_is_named_is_an_instance(self):
        names = [each["friendly_name"] for each in self.line.info("instance")]
        self.assertEqual(names, ["lamp", "tv"])

    def test_a_colour_switches_it_on_and_clearing_that_switches_it_off(self):
        self.assertEqual(self.line.info("priorities"), [])
        self.line.ask("color", color=[9, 0, 0], priority=50)
        self.assertEqual((self.lamp("on"), self.lamp("look")["color"]), (True, "#090000"))
        self.assertEqual([each["priority"] for each in self.line.info("priorities")], [50])
        self.assertEqual(self.line.info("priorities", instance=1)[0]["owner"], "lamp")
        self.line.ask("clear", priority=51)
        self.assertTrue(self.lamp("on"))
        self.line.ask("clear", priority=50)
        self.assertFalse(self.lamp("on"))
        self.assertEqual(self.line.info("priorities"), [])

    def test_a_colour_with_a_duration_leaves_it_off(self):
        self.line.ask("color", color=[9, 0, 0], priority=50, duration=1000)
        self.assertEqual((self.lamp("on"), self.lamp("timed_look")["color"]), (False, "#090000"))

    def test_a_colour_with_a_duration_says_why_it_is_not_seen_on_a_strip_that_is_off(self):
        self.line.ask("color", color=[9, 0, 0], priority=50, duration=1000)
        self.assertEqual(self.remotes.service.current_notices(), [])
        self.line.ask(
            "componentstate", componentstate={"component": "ALL", "state": False}, instance=1
        )
        self.line.ask("color", color=[9, 0, 0], priority=50, duration=1000)
        (hint,) = self.remotes.service.current_notices()
        self.assertIn("has given lamp a look, but tv is off", hint.text)

    def test_a_line_that_has_waited_never_undoes_a_newer_switch(self):
        def power(state, instance):
            switch = {"component": "ALL", "state": state}
            return {"command": "componentstate", "componentstate": switch, "instance": instance}

        def seen():
            return self.lamp("on"), self.lamp("timed_look"), self.remotes.output("on")

        colour = {"command": "color", "color": [9, 0, 0], "priority": 50}
        for stale, newer in [
            (colour, power(False, 0)),
            (colour, power(False, 1)),
            (colour | {"duration": 5000}, power(False, 0)),
            ({"command": "clearall"}, power(True, 0)),
            (power(True, 0), power(False, 1)),
            (power(False, 0), colour),
            (power(False, 1), colour),
            (power(False, 1), power(True, 0)),
        ]:
            self.setUp()
            self.line.send((json.dumps(stale) + "\n").encode() * 20)
            self.remotes.bridge.reactor.advance(0.0001)
            self.remotes.post(newer)
            wanted = seen()
            self.remotes.wait(0.1)
            self.assertEqual(seen(), wanted, (stale, newer))
