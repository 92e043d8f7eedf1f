"""Remotes as they really speak: picking a source, links, idle keys, and scripts that leave."""

import json
from urllib.parse import quote

from ledbridge.cli.check import _report
from tests.hyperion.rig import CONFIG
from tests.hyperion.test_commands import BLUE, RED, Case, switch

OFF = {"command": "componentstate", **switch("LEDDEVICE", False)}


def dim(percent, **more):
    return {"command": "adjustment", "adjustment": {"brightness": percent, **more}}


def pick(instance):
    return {"command": "instance", "subcommand": "switchTo", "instance": instance}


class Sources(Case):
    def shows(self):
        return self.rig.status["inputs"]["screen"]["enabled"]

    def switch(self, kind, state):
        reply = self.rig.connect().ask("componentstate", **switch(kind, state))
        self.assertTrue(reply["success"])

    def test_nothing_is_listed_that_the_hyperhdr_integration_would_switch_off(self):
        listed = [each["name"] for each in self.line.info("components")]
        self.assertEqual(listed, ["ALL", "LEDDEVICE", "GRABBER", "V4L", "HDR"])

    def test_one_kind_off_after_another_on_leaves_the_picture_until_that_is_off_too(self):
        for on, off in ("VIDEOGRABBER", "SYSTEMGRABBER"), ("GRABBER", "V4L"):
            self.switch(on, True)
            self.switch(off, False)
            self.assertTrue(self.shows())
            enabled = [each["name"] for each in self.line.info("components") if each["enabled"]]
            self.assertNotIn(off, enabled)
            self.switch(on, False)
            self.assertFalse(self.shows())

    def test_kodis_lone_switch_off_mutes_whatever_another_remote_has_picked(self):
        self.switch("V4L", True)
        self.rig.post({"command": "componentstate", **switch("GRABBER", False)})
        self.assertFalse(self.shows())


class Links(Case):
    def follow(self, *requests):
        query = "&".join(f"request={quote(json.dumps(each))}" for each in requests)
        return self.rig.post(b"", f"GET /json-rpc?{query}")[1]

    def test_every_request_is_obeyed_in_order(self):
        self.assertTrue(self.follow(dim(20), pick(1), OFF)["success"])
        self.assertEqual(self.rig.output("brightness"), 0.2)
        self.assertEqual([self.rig.output("on", each) for each in ("tv", "shelf")], [True, False])

    def test_a_refusal_ends_the_link_and_one_that_is_too_long_is_not_begun(self):
        for requests in [pick(9), OFF], [OFF] * 33:
            self.assertFalse(self.follow(*requests)["success"])
            self.assertTrue(self.rig.output("on"))


class Leniency(Case):
    def test_a_key_that_asks_for_nothing_is_passed_over(self):
        idle = {"classic_config": False}, {"classic_config": True}, {"gamma": None}, {"leds": "*"}
        for percent, more in enumerate(idle, 1):
            self.line.ask(**dim(percent, **more), instance=None)
            self.assertEqual(self.rig.output("brightness"), percent / 100)

    def test_an_adjustment_that_asks_for_nothing_succeeds_and_changes_nothing(self):
        self.line.ask(**dim(20))
        idle = {"classic_config": False, "scaleOutput": 1}
        reply = self.line.ask("adjustment", adjustment=idle)
        self.assertTrue(reply["success"])
        reply = self.line.ask("adjustment", adjustment=idle, instance=9)
        self.assertFalse(reply["success"])
        self.assertEqual(self.rig.output("brightness"), 0.2)

    def test_a_tables_name_tells_the_range(self):
        for name, hdr in [
            ("lut_lin_tables_hdr.3d", True),
            ("sdr_lut_lin_tables.3d", False),
            ("hdr_to_sdr.3d", True),
            ("/hdr/HyperHDR_SDR.3d", False),
            ("mine.3d", True),
            ("luts/lut_lin_tables.3d", False),
        ]:
            self.line.ask("videomodehdr", HDR=1, flatbuffers_user_lut_filename=name)
            self.assertEqual(self.rig.bridge.inputs["screen"].hdr, hdr, name)

    def test_an_instance_that_is_not_there_is_passed_over_with_a_hint(self):
        reply = self.line.ask(**OFF, instance=[0, 9])
        self.assertTrue(reply["success"])
        self.assertEqual([self.rig.output("on", each) for each in ("tv", "shelf")], [False, True])
        self.assertIn("above the last, which is 1", self.rig.hints)

    def test_unsubscribing_ends_only_the_updates_that_it_names(self):
        self.line.ask("serverinfo", subscribe=["all"])
        self.line.ask("serverinfo", subcommand="unsubscribe", subscribe=["components-update"])
        self.rig.post(OFF)
        self.rig.post(dim(20))
        self.rig.wait(0.1)
        self.assertEqual([each["command"] for each in self.line.read()], ["adjustment-update"])

    def test_a_subscription_by_http_is_refused(self):
        request = {"command": "serverinfo", "subcommand": "subscribe", "subscribe": ["all"]}
        self.assertFalse(self.rig.post(request)[1]["success"])

    def test_check_hints_at_a_token_that_remotes_refuse(self):
        for length, is_hinted in (35, True), (36, False):
            self.rig.reload(f"{CONFIG}    web: {{token: {'x' * length}}}\n")
            said = " ".join(_report(self.rig.bridge.config))
            self.assertEqual("hyperion-remote" in said, is_hinted)


class Leaving(Case):
    def leave(self, *requests):
        line = self.rig.connect()
        line.send(b"".join(json.dumps(each).encode() + b"\n" for each in requests))
        line.connection.connectionLost()
        self.rig.bridge.reactor.advance(0.0001)

    def test_all_that_have_gone_share_one_bound_and_the_newest_is_obeyed(self):
        for percent in range(1, 21):
            self.leave(*[dim(0)] * 99, dim(percent))
        before = self.rig.status["hyperion"]
        self.rig.wait(2)
        self.assertEqual(before["clients"], 1)
        self.assertLessEqual(self.rig.status["hyperion"]["requests"] - before["requests"], 256)
        self.assertEqual(self.rig.output("brightness"), 0.2)

    def test_a_line_that_has_waited_never_undoes_a_newer_request(self):
        def component(name, state):
            return {"command": "componentstate", **switch(name, state)}

        red, blue = {"command": "color", **RED}, {"command": "color", **BLUE}
        for stale, newer in [
            (dim(10), dim(90)),
            (red, blue),
            (red, {"command": "clear", "priority": 128}),
            (red, {"command": "clearall"}),
            ({"command": "clearall"}, blue),
            (OFF, component("ALL", True)),
            (component("V4L", False), component("V4L", True)),
            (component("HDR", True), {"command": "videomodehdr", "HDR": 0}),
        ]:
            self.leave(*[stale] * 20)
            self.rig.post(newer)
            wanted = self.rig.all_controls()
            self.rig.wait(0.1)
            self.assertEqual(self.rig.all_controls(), wanted, stale)

    def test_it_is_still_obeyed_where_the_newer_one_changed_something_else(self):
        self.leave(*[dim(10)] * 20, dim(30))
        self.rig.post(OFF)
        self.rig.post(dim(90) | {"instance": 1})
        self.rig.wait(0.1)
        self.assertEqual(self.rig.output("brightness"), 0.3)
