import json

from twisted.trial import unittest

from ledbridge.config.mqtt import slug
from ledbridge.controls.looks import look_fields
from ledbridge.controls.model import LightControls
from ledbridge.ground.errors import Drop
from ledbridge.mqtt.commands import light
from tests.properties import damaged, given, st

FULL = b'{"state":"ON","color":{"r":255,"g":0,"b":64},"brightness":128,"effect":"blink"}'


def command(now=None, **keys):
    controls = LightControls.model_validate({"look": now})
    return light(json.dumps(keys).encode(), controls)


def asked(now=None, **keys):
    change = command(now, **keys).change
    given = {key: getattr(change, key) for key in change.model_fields_set}
    return {key: value for key, value in given.items() if (key, value) != ("transition", None)}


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

    def test_an_effect_is_matched_in_any_case_and_a_foreign_one_voids_nothing(self):
        blue = {"r": 0, "g": 0, "b": 255}
        for effect in ("None", "off", "Solid", None, "Disco"):
            found = command(state="ON", color=blue, effect=effect)
            self.assertEqual((found.change.on, found.change.look.pattern), (True, "solid"))
            self.assertEqual(found.unknown_effect, effect if effect == "Disco" else None)
        self.assertEqual(asked(state="ON", effect="off"), {"on": True})
        self.assertEqual(asked({"pattern": "chase"}, effect="off")["look"].pattern, "solid")

    def test_other_clients_numbers_and_bare_words_are_taken(self):
        self.assertEqual(asked(brightness=127.5), {"brightness": 0.5})
        self.assertEqual(
            asked(brightness="51", transition="2"), {"brightness": 0.2, "transition": 2}
        )
        for word, now, on in [
            (b"ON", False, True),
            (b"off\n", True, False),
            (b"TOGGLE", True, False),
        ]:
            self.assertEqual(light(word, LightControls(on=now)).change.on, on)
        self.assertTrue(light(b"toggle", LightControls(brightness=0)).change.on)

    def test_temperatures_white_and_a_flash(self):
        for keys, fields in [
            ({"color_temp": 2700}, {"kelvin": 2700}),
            ({"color_temp": 250}, {"kelvin": 4000}),
            ({"color": {"r": 1, "g": 2, "b": 3, "w": 4}}, {"color": "#010203", "white": 4}),
        ]:
            look = look_fields(asked(**keys)["look"])
            self.assertEqual(look, {"pattern": "solid", "period": 2} | fields)
        flash = command({"color": "red"}, state="ON", flash=2)
        self.assertEqual((flash.change, flash.flash.seconds), (None, 2))
        self.assertEqual((flash.flash.look.pattern, flash.flash.look.rgb), ("blink", (255, 0, 0)))
        self.assertEqual(asked(state="ON", flash=2, brightness=51), {"brightness": 0.2})

    def test_keys_that_are_there_but_unset_are_passed_over(self):
        for flash in (None, False, 0):
            found = asked(state="ON", flash=flash, transition=None, color_temp=None)
            self.assertEqual(found, {"on": True})

    def test_a_state_that_is_sent_back_keeps_its_temperature(self):
        state = {"color": {"r": 255, "g": 167, "b": 87}, "color_temp": 2700}
        self.assertEqual(asked(**state, color_mode="color_temp")["look"].kelvin, 2700)
        self.assertEqual(command(effect="disco"), (None, None, "disco", None))

    def test_a_temperature_out_of_range_becomes_the_nearest(self):
        for given_as, kelvin in [(15_000, 12_000), (20, 12_000), (999, 1001), (2700, 2700)]:
            self.assertEqual(asked(state="ON", color_temp=given_as)["look"].kelvin, kelvin)

    def test_a_transition_of_0_is_told_from_none(self):
        self.assertEqual(asked(state="ON", transition=0), {"on": True, "transition": 0})

    def test_a_scene_that_is_live_has_its_colour_remembered(self):
        change, _, _, colour = command({"color": "red"}, effect="live", color_temp=2700)
        after = LightControls(look={"color": "red"}).after(change, colour)
        self.assertEqual((after.look, after.colour.kelvin), (None, 2700))

    def test_a_command_with_any_bad_part_is_refused_whole(self):
        parts = ['"state": 1', '"brightness": true', '"brightness": NaN', '"color": {"r": 1}']
        parts += ['"color": "red"', '"effect": []', '"transition": -1', '"color_temp": 0']
        parts += ['"flash": -1', '"color": {"r": 1, "g": 1, "b": 1, "w": 256}']
        whole = [b"", b'"state"', b"[]", b"{}", b"\xff", b'{"a":' * 4000]
        for payload in whole + [b'{"state": "ON", %s}' % each.encode() for each in parts]:
            self.assertRaises(Drop, light, payload, LightControls())

    @given(damaged(FULL))
    def test_a_damaged_command_is_dropped_or_in_range(self, payload):
        try:
            change = light(payload, LightControls()).change
        except Drop as drop:
            self.assertEqual(drop.reason, "bad_command")
        else:
            self.assertTrue(change is None or 0 <= (change.brightness or 0) <= 1)

    @given(st.sets(st.text("aA /+#_é", min_size=1, max_size=3)))
    def test_names_get_ids_of_their_own_that_are_safe_in_a_topic(self, names):
        self.assertEqual(len({slug(name) for name in names}), len(names))
        for name in names:
            self.assertRegex(slug(name), r"\A[A-Za-z0-9_-]+\Z")

    def test_an_id_does_not_depend_on_how_an_accent_was_typed(self):
        self.assertEqual({slug("K\u00fcche"), slug("Ku\u0308che")}, {"kuche_5eeaf880"})
