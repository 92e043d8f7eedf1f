"""What each request does, and what subscribers are told."""

import json
import tempfile
from pathlib import Path

from twisted.trial import unittest

from ledbridge.controls.model import LightChange
from tests.hyperion.rig import CONFIG, HOST, Remotes
from tests.properties import damaged, given, st

RED = {"color": [255, 0, 0], "priority": 128, "origin": "Home Assistant"}
BLUE = {"color": [0, 0, 255], "priority": 50}
TOKEN = CONFIG + "    web: {token: sesame}\n"
REFUSED = [
    {"command": "effect", "effect": {"name": "Knight rider"}, "priority": 1},
    {"command": "effect", "effect": {"name": "fade", "args": {"speed": 2}}, "priority": 1},
    {"command": "color", "color": [1, 2, 3, 4, 5, 6], "priority": 1},
    {"command": "color", "color": [1, 2, 256], "priority": 1},
    {"command": "color", "color": [1, 2, 3], "priority": 254},
    {"command": "color", "color": [1, 2, 3], "priority": 1, "duration": "long"},
    {"command": "color", "color": [1, 2, 3], "priority": 1, "instance": [2, 9]},
    {"command": "color", "color": [1, 2, 3], "priority": 1, "instance": [0, "1"]},
    {"command": "adjustment", "adjustment": {"brightness": 5, "luminanceGain": 2}},
    {"command": "serverinfo", "subcommand": "unsubscribe"},
    {"command": "adjustment", "adjustment": {"brightness": 5, "gammaRed": 2}},
    {"command": "adjustment", "adjustment": {"brightness": float("nan")}},
    {"command": "componentstate", "componentstate": {"component": "SMOOTHING", "state": True}},
    {"command": "componentstate", "componentstate": {"component": "ALL", "state": "false"}},
    {"command": "videomodehdr", "HDR": 1, "instance": 1},
    {"command": "videomode", "videoMode": "3DSBS"},
    {"command": "instance", "subcommand": "stopInstance", "instance": 1},
    {"command": "instance", "subcommand": "switchTo", "instance": True},
    {"command": "authorize", "subcommand": "requestToken"},
    {"command": "sourceselect", "priority": 1},
    {"command": ["color"]},
]
JSON = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 300) | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=4,
)


def switch(component, state):
    return {"componentstate": {"component": component, "state": state}}


class Case(unittest.TestCase):
    def setUp(self):
        self.rig = Remotes()
        self.line = self.rig.connect()


class Requests(Case):
    def test_a_colour_is_a_look_that_is_listed_above_the_inputs_with_its_owner(self):
        self.rig.bridge.inputs["screen"].show(bytes(6))
        reply = self.line.ask("color", tan=7, **RED)
        self.assertEqual(reply, {"command": "color", "tan": 7, "success": True})
        self.assertEqual(self.rig.output("look")["color"], "#ff0000")
        look, screen = self.line.info("priorities")
        self.assertEqual(
            look,
            {
                "priority": 128,
                "componentId": "COLOR",
                "origin": f"Home Assistant@{HOST}",
                "value": {"RGB": [255, 0, 0]},
                "active": True,
                "visible": True,
            },
        )
        self.assertEqual((screen["owner"], screen["visible"]), ("screen", False))
        self.assertEqual(self.line.info("activeLedColor"), [{"RGB Value": [255, 0, 0]}])

    def test_a_timed_colour_gives_the_look_before_back_and_each_clear_ends_only_its_own(self):
        self.line.ask("color", **RED)
        self.line.ask("color", duration=700, **BLUE)
        self.assertEqual([each["priority"] for each in self.line.info("priorities")], [50, 128])
        self.rig.wait(0.8)
        self.line.ask("clear", priority=50)
        self.assertEqual([each["priority"] for each in self.line.info("priorities")], [128])
        self.line.ask("color", duration=700, **BLUE)
        self.line.ask("clear", priority=128)
        self.assertEqual([each["priority"] for each in self.line.info("priorities")], [50])
        self.line.ask("clearall")
        self.assertEqual(self.line.info("priorities"), [])

    def test_a_restored_look_is_cleared_by_a_remote_that_may_have_set_it(self):
        folder = self.enterContext(tempfile.TemporaryDirectory())
        state = {"version": 1, "outputs": {"tv": {"look": {"color": "red"}}}}
        Path(folder, "state.json").write_text(json.dumps(state))
        rig = Remotes(f"{CONFIG}    state_file: {folder}/state.json")
        line = rig.connect()
        line.ask("color", duration=700, **BLUE)
        line.ask("clear", priority=50)
        self.assertEqual(rig.output("look")["color"], "#ff0000")
        line.ask("clear", priority=1)
        self.assertIsNone(rig.output("look"))

    def test_a_look_for_an_output_that_is_off_gets_a_hint(self):
        self.line.ask("componentstate", **switch("ALL", False))
        reply = self.line.ask("color", **RED)
        self.assertTrue(reply["success"])
        self.assertIn("that is off", self.rig.hints)

    def test_an_effect_keeps_the_last_colour_unless_that_is_black(self):
        for colour, shown in ([0, 0, 255], "#0000ff"), ([0, 0, 0], "#ffffff"):
            self.line.ask("color", color=colour, priority=1)
            self.line.ask("effect", effect={"name": "Blink"}, priority=1)
            self.assertEqual(self.rig.output("look")["color"], shown)
        self.assertEqual(self.line.info("priorities")[0]["owner"], "blink")

    def test_components_and_brightness_are_controls(self):
        self.line.ask("adjustment", adjustment={"brightness": 20}, instance=[])
        self.assertEqual([self.rig.output("brightness", n) for n in ("tv", "shelf")], [0.2, 0.2])
        for component, state in ("LEDDEVICE", False), ("V4L", False), ("HDR", True):
            self.line.ask("componentstate", **switch(component, state))
        screen = self.rig.status["inputs"]["screen"]
        self.assertEqual(
            (self.rig.output("on"), screen["enabled"], screen["hdr"]), (False, False, True)
        )
        components = self.line.info("components")
        self.assertEqual(components[0], {"name": "ALL", "enabled": False})
        self.assertEqual([each["name"] for each in components if each["enabled"]], ["HDR"])

    def test_piccap_tells_the_range_by_a_file_name_and_switches_its_own_input(self):
        second = "inputs:\n      den: {type: picture, layout: {top: 2}, listen: 1400, protobuf: no}"
        self.rig.reload(CONFIG.replace("inputs:", second))
        inputs = self.rig.bridge.inputs
        self.patch(inputs["den"], "senders", lambda: [type("Sender", (), {"address": HOST})])
        for table, hdr in ("_hdr", True), ("", False), ("_dv", True):
            name = f"lut_lin_tables{table}.3d"
            self.line.ask("videomodehdr", HDR=1, flatbuffers_user_lut_filename=name)
            self.assertEqual((inputs["den"].hdr, inputs["screen"].hdr), (hdr, False))
        self.line.ask("videomodehdr", HDR=0)
        self.assertFalse(inputs["den"].hdr)
        inputs["screen"].show(bytes(6))
        self.rig.connect("192.0.2.3").ask("videomodehdr", HDR=1)
        self.assertEqual((inputs["den"].hdr, inputs["screen"].hdr), (True, False))

    def test_what_has_no_mapping_is_refused_in_words_and_changes_nothing(self):
        before = self.rig.all_controls()
        for request in REFUSED:
            reply = self.line.ask(**request)
            self.assertEqual((reply["success"], bool(reply["error"])), (False, True), request)
        self.assertEqual(self.rig.all_controls(), before)
        self.assertEqual(sum(self.rig.status["hyperion"]["drops"].values()), len(REFUSED))
        self.assertIn(f'"sourceselect" from {HOST} was refused', self.rig.hints)

    @given(st.sampled_from(REFUSED), st.data())
    def test_any_value_under_any_key_is_obeyed_or_refused_whole(self, request, data):
        key = data.draw(st.sampled_from([*request, "instance", "tan", "subcommand", "origin"]))
        self.obeyed_or_refused_whole(json.dumps(request | {key: data.draw(JSON)}).encode())

    @given(damaged(json.dumps({"command": "color", "duration": 50, **RED}).encode()))
    def test_a_damaged_request_is_obeyed_or_refused_whole(self, body):
        self.obeyed_or_refused_whole(body)

    def obeyed_or_refused_whole(self, body):
        before = self.rig.all_controls()
        code, reply = self.rig.post(body)
        self.assertEqual(code, 200)
        self.assertTrue(reply["success"] or self.rig.all_controls() == before)


class Numbers(Case):
    def names(self):
        return [each["friendly_name"] for each in self.rig.connect().info("instance")]

    def test_the_id_and_the_numbers_outlast_a_restart_with_a_reordered_config(self):
        lines = CONFIG.splitlines()
        lines[5], lines[6] = lines[6], lines[5]
        again = Remotes("\n".join(lines))
        self.assertEqual(list(again.bridge.outputs), ["tv", "shelf"])
        self.assertEqual(again.status["hyperion"], self.rig.status["hyperion"] | {"clients": 0})
        self.assertEqual(self.names(), ["tv", "shelf"])

    def test_a_reload_that_moves_a_number_says_how_to_pin_it(self):
        more = CONFIG.replace("outputs:", "outputs:\n      bed: {type: pwm, device: virtual}")
        self.rig.reload(more)
        self.assertIn("shelf was instance 1 and is now 2", self.rig.hints)
        self.rig.reload(more.replace("announce:", "instances: [tv, shelf], announce:"))
        self.assertEqual((self.names(), self.rig.hints), (["tv", "shelf", "bed"], ""))


class Access(Case):
    def test_a_change_needs_the_token_but_reading_and_hdr_do_not(self):
        self.rig.reload(TOKEN)
        reply = self.line.ask("authorize", subcommand="tokenRequired")
        self.assertTrue(reply["info"]["required"])
        reply = self.line.ask("color", **RED)
        self.assertEqual(reply["error"], "No Authorization")
        reply = self.line.ask("authorize", subcommand="login", token="wrong")
        self.assertFalse(reply["success"])
        self.assertTrue(self.line.ask("sysinfo")["success"])
        reply = self.line.ask("videomodehdr", HDR=1)
        self.assertTrue(reply["success"])
        self.line.ask("authorize", subcommand="login", token="sesame")
        reply = self.line.ask("color", **RED)
        self.assertTrue(reply["success"])
        self.rig.reload(TOKEN.replace("sesame", "barley"))
        reply = self.line.ask("clearall")
        self.assertFalse(reply["success"])

    def test_by_http_each_request_carries_the_token(self):
        self.rig.reload(TOKEN)
        for offered, taken in ("token sesame", True), ("", False), ("Bearer sesame", True):
            _, reply = self.rig.post({"command": "clearall"}, Authorization=offered)
            self.assertEqual(reply["success"], taken)

    def test_a_web_page_is_refused_however_it_asks(self):
        get = "GET /json-rpc?request=%7B%22command%22:%22clearall%22%7D"
        for start, headers in [
            ("POST /json-rpc", {"Origin": "http://other.example"}),
            ("POST /json-rpc", {"Origin": "http://a.example:8090", "Host": "a.example:8090"}),
            (get, {"Sec_Fetch_Site": "cross-site"}),
            (get, {"User_Agent": "Mozilla/5.0"}),
        ]:
            self.assertEqual(self.rig.post({"command": "clearall"}, start, **headers)[0], 403)
        self.assertTrue(self.rig.post(b"", get, User_Agent="curl/8")[1]["success"])
        self.line.send(
            b"POST / HTTP/1.1\r\n\r\n%s\n" % json.dumps({"command": "color"} | RED).encode()
        )
        self.assertIn("hyperion.listen", self.line.read()[0]["error"])
        self.assertEqual((self.rig.output("look"), self.line.transport.disconnecting), (None, True))

    def test_a_reload_that_narrows_allow_shuts_out_those_already_connected(self):
        self.assertEqual(self.rig.post({"command": "sysinfo"})[0], 200)
        self.rig.reload(CONFIG.replace("announce:", "allow: 192.0.2.9, announce:"))
        self.assertEqual(self.rig.post({"command": "sysinfo"})[0], 403)
        self.assertTrue(self.line.transport.disconnecting)


class Transports(Case):
    def test_sysinfo_by_http_has_no_hyperion_key(self):
        both = {"hyperhdr", "system"}
        self.assertEqual(set(self.rig.post({"command": "sysinfo"})[1]["info"]), both)
        self.assertEqual(set(self.line.ask("sysinfo")["info"]), {"hyperion", *both})

    def test_switching_lasts_for_an_http_connection(self):
        self.rig.post({"command": "instance", "subcommand": "switchTo", "instance": 1})
        self.rig.post({"command": "componentstate", **switch("ALL", False)}, "POST /json-rpc/x")
        self.assertEqual([self.rig.output("on", each) for each in ("tv", "shelf")], [True, False])

    def test_a_flood_of_lines_waits_its_turn_and_outlasts_its_sender(self):
        ask = b'{"command":"adjustment","adjustment":{"brightness":%d}}\r\n'
        self.line.send(b"".join(ask % percent for percent in range(1, 41)))
        self.assertEqual((len(self.line.read()), self.line.transport.producerState), (8, "paused"))
        self.line.connection.connectionLost()
        self.rig.wait(0.2)
        self.assertEqual(
            (self.rig.output("brightness"), self.rig.service.connections), (0.4, set())
        )

    def test_a_client_that_waits_for_each_reply_is_held_to_the_same_rate(self):
        for _ in range(20):
            self.line.send(b'{"command":"sysinfo"}\n')
        self.assertEqual(len(self.line.read()), 8)
        self.rig.wait(0.01)
        self.assertEqual(len(self.line.read()), 5)

    def test_a_line_that_is_too_deep_is_refused_and_one_too_long_ends_the_connection(self):
        self.line.send(b"[" * 9000 + b"\n" + b'{"a":' * 9 + b"1" + b"}" * 9 + b"\n")
        self.assertEqual([each["success"] for each in self.line.read()], [False, False])
        self.assertTrue(self.line.ask("sysinfo")["success"])
        self.line.send(b"x" * 20_000)
        self.assertIn("16384 bytes", self.line.read()[0]["error"])
        self.assertTrue(self.line.transport.disconnecting)


class Updates(Case):
    def setUp(self):
        super().setUp()
        self.line.ask("serverinfo", subscribe=["all", "unknown-update"])

    def change(self, name="tv", **keys):
        self.rig.controls.change_light(name, LightChange.model_validate(keys))
        self.rig.wait(0.1)

    def told(self):
        return [(each["command"], each["data"]) for each in self.line.read()]

    def test_only_subscribers_of_that_instance_hear_of_a_change_from_elsewhere(self):
        (poller := self.rig.connect()).ask("serverinfo")
        self.change("shelf", on=False)
        self.change(brightness=0.2)
        self.assertEqual(
            self.told(), [("adjustment-update", [{"id": "default", "brightness": 20}])]
        )
        self.change(on=False)
        self.assertEqual([data["name"] for _, data in self.told()], ["ALL", "LEDDEVICE"])
        self.change(look={"pattern": "candle"})
        (look,) = self.told()[0][1]["priorities"]
        self.assertEqual((look["priority"], look["owner"], poller.read()), (128, "candle", []))

    def test_a_sender_that_starts_and_a_reload_are_told_too(self):
        self.rig.wait(1)
        self.rig.bridge.inputs["screen"].show(bytes(6))
        self.rig.wait(1)
        self.assertEqual(self.told()[0][1]["priorities"][0]["owner"], "screen")
        self.line.ask("instance", subcommand="switchTo", instance=1)
        self.rig.reload(CONFIG.replace("shelf:", "#"))
        self.rig.wait(1)
        listing = [{"instance": 0, "running": True, "friendly_name": "tv"}]
        self.assertEqual(self.told(), [("instance-update", listing)])
        reply = self.line.ask("clearall")
        self.assertFalse(reply["success"])

    def test_a_client_that_does_not_read_loses_its_replies_and_gets_the_newest_state_later(self):
        self.line.connection.pauseProducing()
        for percent in (10, 30):
            self.line.send(b'{"command":"adjustment","adjustment":{"brightness":%d}}\n' % percent)
            self.rig.wait(0.1)
        self.assertEqual((self.told(), self.rig.status["hyperion"]["drops"]), ([], {"unread": 2}))
        self.line.connection.resumeProducing()
        self.rig.wait(0.6)
        self.assertEqual(
            self.told(), [("adjustment-update", [{"id": "default", "brightness": 30}])]
        )

    def test_subscribers_beyond_the_limit_are_refused(self):
        taken = [
            self.rig.connect().ask("serverinfo", subscribe=["all"])["success"] for _ in range(70)
        ]
        self.assertEqual(taken, [True] * 33 + [False] * 37)
        self.assertTrue(
            self.rig.connect("192.0.2.3").ask("serverinfo", subscribe=["all"])["success"]
        )

    def test_a_subscription_that_names_an_instance_is_for_that_one(self):
        self.line.ask("serverinfo", subscribe=["all"], instance=[1])
        self.change(on=False)
        self.change("shelf", brightness=0.2)
        self.assertEqual([command for command, _ in self.told()], ["adjustment-update"])
