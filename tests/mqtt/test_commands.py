import json

from twisted.trial import unittest

from ledbridge.config.mqtt import slug
from ledbridge.ground.errors import Drop
from ledbridge.mqtt.commands import light
from ledbridge.pixels.patterns import Look
from tests.properties import damaged, given, st

FULL = b'{"state":"ON","color":{"r":255,"g":0,"b":64},"brightness":128,"effect":"blink"}'


def asked(now=None, **keys):
    change = light(json.dumps(keys).encode(), now and Look.model_validate(now))
    return {key: getattr(change, key) for key in change.model_fields_set}


class Commands(unittest.TestCase):
    def test_only_what_was_asked_for_changes(self):
        self.assertEqual(asked(state="OFF"), {"on": False})
        self.assertEqual(asked(state="ON", brightness=51), {"on": True, "brightness": 0.2})
        self.assertEqual(asked({"color": "red"}, effect="live"), {"look": None})

    def test_a_colour_keeps_a_pattern_that_can_show_it_and_a_pattern_keeps_the_colour(self):
        green = {"r": 0, "g": 255, "b": 0}
        for now, keys, pattern in [
            ({"pattern": "chase"}, {"color": green}, "chase"),
            ({"pattern": "rainbow"}, {"color": green}, "solid"),
            ({"color": "#00ff00"}, {"effect": "fade"}, "fade"),
        ]:
            look = asked(now, **keys)["look"]
            self.assertEqual((look.pattern, tuple(look.rgb)), (pattern, (0, 255, 0)))

    def test_a_command_with_any_bad_part_is_refused_whole(self):
        parts = ['"state": 1', '"brightness": true', '"brightness": 1.5', '"color": {"r": 1}']
        parts += ['"color": "red"', '"effect": "disco"', '"effect": []']
        whole = [b"", b"ON", b'"state"', b"[]", b"{}", b"\xff", b"[" * 4000]
        for payload in whole + [b'{"state": "ON", %s}' % each.encode() for each in parts]:
            self.assertRaises(Drop, light, payload, None)

    @given(damaged(FULL))
    def test_a_damaged_command_is_dropped_or_in_range(self, payload):
        try:
            change = light(payload, None)
        except Drop as drop:
            self.assertEqual(drop.reason, "bad_command")
        else:
            self.assertTrue(0 <= (change.brightness or 0) <= 1)

    @given(st.sets(st.text("aA /+#_é", min_size=1, max_size=3)))
    def test_names_get_ids_of_their_own_that_are_safe_in_a_topic(self, names):
        self.assertEqual(len({slug(name) for name in names}), len(names))
        for name in names:
            self.assertRegex(slug(name), r"\A[A-Za-z0-9_-]+\Z")

    def test_an_id_does_not_depend_on_how_an_accent_was_typed(self):
        self.assertEqual({slug("K\u00fcche"), slug("Ku\u0308che")}, {"kuche_5eeaf880"})
