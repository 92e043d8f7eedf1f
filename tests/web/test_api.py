import socket

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.packets import BLACK, BLUE, GREEN, RED, WHITE, Desk, flat
from tests.process import http, send
from tests.waiting import until

CONFIG = """
    web: {listen: "127.0.0.1:%(web)s"}
    inputs:
      desk: {type: sacn, listen: "127.0.0.1:%(sacn)s", universes: 1, timeout: never}
      idle: {type: pattern, color: blue}
    outputs:
      strip: {type: ws2812, device: virtual, pixels: 12}
    routes:
      - {input: idle, output: strip, stretch: true, priority: 0}
      - {input: desk, output: strip}
"""
TOKEN = CONFIG.replace('%(web)s"', '%(web)s", token: open-sesame')
STRIP, TEST, DIM = "/api/outputs/strip", "/api/outputs/strip/test", {"brightness": 0.2}


def test_status_and_metrics_show_sources_drops_and_current(run):
    bridge = run(CONFIG)
    send(bridge.ports["sacn"], b"junk", Desk(b'a"b\nc', 120).data(1, flat([RED] * 12)))
    bridge.shows([RED] * 12)
    status = bridge.status()
    desk, strip = status["inputs"]["desk"], status["outputs"]["strip"]
    assert [(each["name"], each["priority"]) for each in desk["sources"]] == [('a"b\nc', 120)]
    assert (desk["drops"], strip["milliamps"]) == ({"not_sacn": 1}, 240)
    assert bridge.ask("/healthz") == (200, "ok\n")
    families = text_string_to_metric_families(bridge.ask("/metrics")[1])
    samples = {(s.name, *s.labels.values()): s.value for each in families for s in each.samples}
    assert samples["ledbridge_input_drops_total", "desk", "not_sacn"] == 1
    assert samples["ledbridge_output_current_amperes", "strip"] == 0.24
    labels = {label for name, *values in samples if "ledbridge" in name for label in values}
    assert labels == {"desk", "idle", "strip", "not_sacn"}


def test_brightness_and_mute_outlast_a_reload_and_can_be_undone(run):
    bridge = run(CONFIG)
    send(bridge.ports["sacn"], Desk().data(1, flat([RED] * 12)))
    answer = bridge.ask(STRIP, "PATCH", DIM)
    assert answer[1]["brightness_overridden"]
    bridge.ask("/api/inputs/desk", "PATCH", {"enabled": False})
    bridge.write(CONFIG.replace("blue", "green"))
    answer = bridge.ask("/api/reload", "POST")
    assert answer == (200, {"reloaded": True})
    bridge.shows([(0, 51, 0)] * 12)
    bridge.ask(STRIP, "PATCH", {"brightness": None})
    bridge.ask("/api/inputs/desk", "PATCH", {"enabled": True})
    bridge.shows([RED] * 12)


def test_a_look_lies_above_the_routes_off_above_that_and_a_test_above_all(run):
    bridge = run(CONFIG)
    for path, method, body, colour in [
        (STRIP, "PATCH", {"look": {"color": "red"}}, RED),
        (STRIP, "PATCH", {"on": False}, BLACK),
        (TEST, "PUT", {"color": "green"}, GREEN),
        (TEST, "DELETE", None, BLACK),
        (STRIP, "PATCH", {"on": True}, RED),
        (STRIP, "PATCH", {"look": None}, BLUE),
    ]:
        answer = bridge.ask(path, method, body)
        assert answer[0] == 200
        bridge.shows([colour] * 12)


def test_wiring_tests_show_their_pattern_and_end(run):
    bridge = run(CONFIG)
    for body, pixels in [
        ({"hue": 120, "pixels": "1-2"}, [BLUE, GREEN, GREEN] + [BLUE] * 9),
        ({"pattern": "tenth"}, [WHITE] + [BLACK] * 9 + [WHITE, BLACK]),
        ({"pattern": "pixel", "pixels": 11, "color": "#f00"}, [BLACK] * 11 + [RED]),
    ]:
        answer = bridge.ask(TEST, "PUT", body)
        assert answer[0] == 200
        bridge.shows(pixels)
    answer = bridge.ask(TEST, "DELETE")
    assert answer[1]["test"] is None
    bridge.shows([BLUE] * 12)
    answer = bridge.ask(TEST, "PUT", {"color": "red", "seconds": 0.2})
    assert answer[1]["test"]
    until(lambda: bridge.status()["outputs"]["strip"]["test"] is None)
    bridge.shows([BLUE] * 12)


def test_a_wiring_test_obeys_the_current_limit(run):
    bridge = run(CONFIG.replace("pixels: 12", "pixels: 12, max_milliamps: 360"))
    bridge.ask(TEST, "PUT", {"color": "white"})
    bridge.shows([(127, 127, 127)] * 12)


def test_bad_requests_name_what_is_wrong_and_change_nothing(run):
    bridge = run(CONFIG)
    bridge.shows([BLUE] * 12)
    for path, method, body, code, word in [
        (STRIP, "PATCH", {"brightness": 2}, 400, "brightness"),
        (STRIP, "PATCH", {"brightness": True}, 400, "brightness"),
        (STRIP, "PATCH", b'{"brightness": NaN}', 400, "brightness"),
        (STRIP, "PATCH", {"brightnes": 1}, 400, 'did you mean "brightness"'),
        (STRIP, "PATCH", b"[" * 9000, 400, "JSON object"),
        (STRIP, "PATCH", {"on": False, "look": {"colr": 1}}, 400, 'did you mean "color"'),
        (STRIP, "PATCH", {"on": None}, 400, "on"),
        (STRIP, "PATCH", b"\xff", 400, "JSON object"),
        ("/api/inputs/desk", "PATCH", {"enabled": "no"}, 400, "enabled"),
        (TEST, "PUT", {"pixels": "0-12"}, 400, "pixels"),
        (TEST, "PUT", {"pattern": "pixel"}, 400, "pixels"),
        (TEST, "PUT", {"seconds": -1}, 400, "seconds"),
        (TEST, "PUT", {"color": "red", "hue": 3}, 400, "hue"),
        ("/api/outputs/strp", "PATCH", DIM, 404, 'did you mean "strip"'),
        ("/page/..%2fservice.py", "GET", None, 404, "no such path"),
        ("/api/reload", "GET", None, 405, "POST"),
    ]:
        status, answer = bridge.ask(path, method, body)
        assert (status, word in answer["error"]) == (code, True), answer
    assert bridge.pixels() == [BLUE] * 12


def test_a_refused_reload_says_why(run):
    bridge = run(CONFIG)
    bridge.write(CONFIG.replace("pixels", "pixles"))
    status, answer = bridge.ask("/api/reload", "POST")
    assert (status, 'did you mean "pixels"' in answer["error"]) == (400, True)
    assert "pixles" in bridge.status()["notices"][0]["text"]
    with socket.create_server(("127.0.0.1", bridge.ports["other"])):
        bridge.write(CONFIG.replace("(web)", "(other)"))
        refusal = bridge.ask("/api/reload", "POST")
        assert refusal[0] == 409


def test_a_reload_that_moves_the_listener_is_still_answered(run):
    bridge = run(CONFIG)
    bridge.write(CONFIG.replace("(web)", "(other)"))
    answer = bridge.ask("/api/reload", "POST")
    assert answer[0] == 200
    assert http(f"http://127.0.0.1:{bridge.ports['other']}/healthz")[0] == 200


def test_other_origins_and_foreign_host_names_cannot_change_anything(run):
    bridge = run(CONFIG)
    bridge.shows([BLUE] * 12)
    for headers in [
        {"Origin": "http://evil.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Host": "evil.example", "Origin": "http://evil.example"},
        {"Host": "127.0.0.1.evil.example"},
    ]:
        answer = bridge.ask(STRIP, "PATCH", DIM, **headers)
        assert answer[0] == 403
    assert bridge.pixels() == [BLUE] * 12
    answer = bridge.ask(STRIP, "PATCH", DIM, Origin=bridge.url)
    assert answer[0] == 200


@pytest.mark.parametrize(
    ("config", "env"),
    [(TOKEN, {}), (CONFIG, {"LEDBRIDGE_WEB_TOKEN": "open-sesame"})],
    ids=["file", "env"],
)
def test_with_a_token_changes_need_it_and_nothing_shows_it(run, config, env):
    bridge, right = run(config, env=env), "Bearer open-sesame"
    for offered in ("", "Bearer open", "Basic open-sesame", "Bearer \xe9"):
        answer = bridge.ask(STRIP, "PATCH", DIM, Authorization=offered)
        assert answer[0] == 401
    answer = bridge.ask(STRIP, "PATCH", DIM, Authorization=right, Origin="http://a.example")
    assert answer[0] == 403
    answer = bridge.ask(STRIP, "PATCH", DIM, Authorization=right, Host="pi.example")
    assert answer[0] == 200
    shown = [bridge.ask(path) for path in ("/", "/api/status", "/page/state", "/metrics")]
    assert [status for status, _ in shown] == [200] * 4
    assert "sesame" not in f"{shown}{bridge.log}"
