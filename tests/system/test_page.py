"""The live page in Chromium."""

import re
import shutil
import socket
import threading
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect, sync_playwright

from tests import shows
from tests.packets import BLACK, BLUE, GREEN, RED, WHITE, Desk, flat
from tests.process import send
from tests.system.rig import needs, on_the_pi
from tests.waiting import until, until_equal
from tests.web.test_api import CONFIG, TOKEN

pytestmark = needs("chromium")

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
expect.set_options(timeout=15_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def page(browser):
    page, errors = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.on("pageerror", errors.append)
    page.on("console", lambda line: "Content Security" in line.text and errors.append(line.text))
    yield page
    page.unroute_all(behavior="ignoreErrors")
    page.close()
    assert errors == []


@pytest.fixture
def desk():
    """Keeps sending, as a desk does."""
    done, threads = threading.Event(), []

    def start(bridge, pixels, name=b"desk"):
        def loop(source):
            while not done.wait(0.05):
                send(bridge.ports["sacn"], source.data(1, flat(pixels)))

        threads.append(threading.Thread(target=loop, args=[Desk(name)]))
        threads[-1].start()

    yield start
    done.set()
    for thread in threads:
        thread.join()


def drawn(page, x, y=12):
    script = "(canvas, [x, y]) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data]"
    return tuple(page.locator("canvas").evaluate(script, [x, y])[:3])


def test_sacn_is_drawn_and_a_pixel_tells_what_feeds_it(run, page, desk):
    bridge = run(CONFIG)
    page.goto(bridge.url)
    desk(bridge, [RED, (1, 2, 3)])
    until_equal(lambda: [drawn(page, 14), drawn(page, 44), drawn(page, 74)], [RED, (1, 2, 3), BLUE])
    assert drawn(page, 14, 30) == drawn(page, 44, 30) != drawn(page, 74, 30)  # the band
    expect(page.locator(".legend")).to_have_text(re.compile(r"desk \(priority 100\).*idle"))
    page.locator("canvas").hover(position={"x": 44, "y": 12})
    expect(page.locator(".readout")).to_contain_text(
        "Pixel 1 · #010203 · desk: universe 1, channels 4-6"
    )


def test_a_serpentine_route_is_drawn_as_its_grid(run, page, desk):
    bridge = run(CONFIG.replace("desk, output: strip", "desk, output: strip, serpentine: 4"))
    page.goto(bridge.url)
    desk(bridge, [RED] * 4 + [GREEN] + [WHITE] * 7)
    until_equal(lambda: [drawn(page, 12, y) for y in (12, 44, 76)], [RED, GREEN, WHITE])


def test_each_control_acts_and_is_marked(run, page, desk):
    bridge = run(CONFIG)
    page.goto(bridge.url)
    desk(bridge, [RED] * 12)
    page.get_by_label("Brightness").fill("20")
    bridge.shows([(51, 0, 0)] * 12)
    expect(page.get_by_text("brightness overridden")).to_be_visible()
    page.get_by_role("button", name="Reset").click()
    bridge.shows([RED] * 12)
    card = page.locator("[data-name=desk]")
    card.get_by_role("button", name="Mute").click()
    bridge.shows([BLUE] * 12)
    expect(card.get_by_text("muted")).to_be_visible()
    card.get_by_role("button", name="Unmute").click()
    bridge.shows([RED] * 12)
    page.get_by_role("button", name="Colour order").click()
    for colour in (GREEN, BLUE, RED):
        bridge.shows([colour] * 12)
    page.locator(".tests").get_by_role("button", name="Chase").click()
    until(lambda: sorted(bridge.pixels()) == [BLACK] * 11 + [WHITE])
    page.get_by_role("button", name="Every tenth").click()
    bridge.shows([WHITE] + [BLACK] * 9 + [WHITE, BLACK])
    page.get_by_label("The pixel to light").fill("3")
    page.get_by_role("button", name="Pixel", exact=True).click()
    bridge.shows([BLACK] * 3 + [WHITE] + [BLACK] * 8)
    expect(page.locator(".testing")).to_contain_text("test: pixel 3")
    page.get_by_role("button", name="Stop test").click()
    bridge.shows([RED] * 12)


def test_a_phone_switches_a_strip_off_and_makes_it_a_lamp(run, page):
    bridge = run(CONFIG)
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(bridge.url)
    power = page.get_by_role("switch", name="Power")
    expect(power).to_be_checked()
    assert (
        min(power.bounding_box()["height"], page.locator(".colour").bounding_box()["height"]) >= 40
    )
    power.click()
    bridge.shows([BLACK] * 12)
    expect(page.locator(".legend")).to_have_text("Switched off.")
    page.locator(".colour").fill("#ff0000")
    bridge.shows([RED] * 12)
    expect(power).to_be_checked()
    bridge.ask("/api/outputs/strip", "PATCH", {"look": {"color": "#00ff00"}})
    expect(page.locator(".colour")).to_have_value("#00ff00")
    page.get_by_role("button", name="Back to live").click()
    bridge.shows([BLUE] * 12)


def look_of(bridge):
    return bridge.ask("/api/status")[1]["outputs"]["strip"]["look"]


def test_a_pattern_keeps_the_colour_and_a_colour_keeps_a_pattern_that_can_show_it(run, page):
    bridge = run(CONFIG)
    page.goto(bridge.url)

    def choose(pattern):
        button = page.get_by_role("group", name="Pattern").get_by_role("button", name=pattern)
        button.click()
        expect(button).to_have_attribute("aria-pressed", "true")

    def becomes(pattern, period, **colour):
        until_equal(lambda: look_of(bridge), {"pattern": pattern, "period": period, **colour})

    page.get_by_label("Temperature").fill("2700")
    bridge.shows([(255, 167, 87)] * 12)
    choose("Fade")
    becomes("fade", 2, kelvin=2700)
    choose("Candle")
    becomes("candle", 4, color="#ff9329")
    choose("Drift")
    becomes("drift", 60, color="#ffffff")
    page.locator(".colour").fill("#0000ff")
    becomes("drift", 60, color="#0000ff")
    page.get_by_label("Temperature").fill("4000")
    becomes("solid", 2, kelvin=4000)
    choose("Rainbow")
    page.locator(".colour").fill("#ff0000")
    becomes("solid", 2, color="#ff0000")
    bridge.ask("/api/outputs/strip", "PATCH", {"look": {"hue": 300}})
    expect(page.locator(".colour")).to_have_value("#ff00ff")
    expect(page.get_by_label("White", exact=True)).to_be_hidden()


def test_an_rgbw_strip_has_a_white_that_a_colour_keeps(run, page):
    bridge = run(CONFIG.replace("ws2812", "sk6812"))
    page.goto(bridge.url)
    page.get_by_label("White", exact=True).fill("200")
    page.locator(".colour").fill("#ff0000")
    wanted = {"pattern": "solid", "color": "#ff0000", "white": 200, "period": 2}
    until_equal(lambda: look_of(bridge), wanted)


def report(page, **keys):
    """The page is told these of its strip, whatever the bridge says."""

    def answer(route):
        state = route.fetch().json()
        state["outputs"]["strip"] |= keys
        route.fulfill(json=state)

    page.route("**/page/state", answer)


def test_a_one_colour_strip_has_no_colour_controls(run, page):
    report(page, order="w", colours=1)
    page.goto(run(CONFIG).url)
    expect(page.get_by_role("button", name="Candle")).to_be_visible()
    for control in (".colour", ".kelvin", ".white", "[data-look=rainbow]", "[data-look=drift]"):
        expect(page.locator(control)).to_be_hidden()


def test_a_timed_look_is_a_badge_the_last_colour_is_used_and_the_switch_fades(run, page):
    timed = {"pattern": "blink", "color": "#ff0000", "period": 1, "seconds_left": 8.2}
    report(page, timed_look=timed, last_colour={"kelvin": 3000})
    page.goto(run(CONFIG).url)
    expect(page.locator(".timed")).to_have_text("timed look: blink, 9 s")
    for control, body in (
        ("[data-look=fade]", {"on": True, "look": {"pattern": "fade", "kelvin": 3000}}),
        (".power", {"on": False, "transition": 0.4}),
    ):
        with page.expect_request("**/api/outputs/strip") as sent:
            page.locator(control).click()
        assert sent.value.post_data_json == body


def test_a_phone_has_the_everyday_controls_first_and_can_stop_a_folded_test(run, page):
    bridge = run(CONFIG.replace("ws2812", "sk6812"))
    page.set_viewport_size({"width": 390, "height": 844})
    page.goto(bridge.url)
    expect(page.get_by_role("switch", name="Power")).to_be_visible()
    for control in page.locator(".controls :is(button, input):visible").all():
        box = control.bounding_box()
        assert min(box["width"], box["height"]) >= 44
        assert box["y"] < page.locator("canvas").bounding_box()["y"]
    slider = page.get_by_label("Brightness")
    place = slider.bounding_box()
    slider.fill("50")
    expect(page.get_by_role("button", name="Reset")).to_be_visible()
    assert slider.bounding_box() == place
    expect(page.get_by_text("Every tenth")).to_be_hidden()
    page.get_by_text("Wiring tests").click()
    page.get_by_role("button", name="Every tenth").click()
    assert page.locator("html").evaluate("node => node.scrollWidth") == 390
    page.get_by_text("Wiring tests").click()
    page.get_by_role("button", name="Stop test").click()
    expect(page.locator(".testing")).to_be_hidden()


def test_a_source_named_with_html_is_text_and_fits_a_phone(run, page, desk):
    bridge, name = run(CONFIG), "<img src=x onerror=alert(1)>" + "W" * 35
    page.set_viewport_size({"width": 340, "height": 700})
    response = page.goto(bridge.url)
    assert "default-src 'none'" in response.headers["content-security-policy"]
    desk(bridge, [RED], name.encode())
    expect(page.locator("[data-name=desk] .senders")).to_have_text(
        f"{name} 127.0.0.1 · priority 100"
    )
    expect(page.locator("main img")).to_have_count(0)
    assert page.locator("html").evaluate("node => node.scrollWidth") == 340


def test_a_dark_strip_is_explained(run, page):
    bridge = run(CONFIG.replace("input: idle", "input: desk").replace("virtual", "/dev/spidev9.0"))
    page.goto(bridge.url)
    send(bridge.ports["sacn"], Desk().data(9, RED))
    expect(page.locator("#notices .fault")).to_contain_text("dtparam=spi=on")
    expect(page.locator("#notices")).to_contain_text("universe 9, which no input takes")
    expect(page.locator("[data-name=desk]")).to_contain_text("heard but not routed: 9")
    expect(page.locator(".legend")).to_have_text("Dark: nothing to show from desk.")


def test_the_page_outlives_a_restart_with_another_config(run, page):
    bridge = run(CONFIG)
    page.goto(bridge.url)
    until_equal(lambda: drawn(page, 14), BLUE)
    bridge.stop()
    expect(page.locator("#offline")).to_be_visible()
    bridge.write(CONFIG.replace("blue", "green").replace("strip", "other/one"))
    bridge.start()
    expect(page.locator(".output h3")).to_have_text("other/one")
    until_equal(lambda: drawn(page, 14), GREEN)
    expect(page.locator("#offline")).to_be_hidden()
    page.get_by_label("Brightness").fill("0")
    bridge.shows([BLACK] * 12)


def test_the_token_is_asked_for_and_a_wrong_one_is_said_so(run, page):
    bridge = run(TOKEN)
    page.goto(bridge.url)
    mute = page.locator("[data-name=idle] .mute")
    for token in ("wröng", "open-sesame"):
        expect(mute).to_be_disabled()
        page.get_by_label("web token").fill(token)
        page.get_by_role("button", name="Use token").click()
        mute.click()
        expect(page.get_by_text("not the web token")).to_be_visible(visible=token == "wröng")
    bridge.shows([BLACK] * 12)


@on_the_pi
def test_a_read_only_page_says_why(run, page):
    page.goto(run(CONFIG.replace("127.0.0.1:%(web)s", "%(web)s")).url)
    expect(page.locator("#read-only")).to_contain_text("set web.token")
    for control in page.locator(".output button, .output input").all():
        expect(control).to_be_disabled()


def test_a_picture_is_drawn_with_its_zones_but_only_for_those_who_may_change_the_bridge(run, page):
    source = "film: {type: picture, listen: '127.0.0.1:%(film)s', protobuf: false, timeout: never, "
    bridge = run(re.sub(r"( +)(?=idle:)", rf"\1{source}layout: {{top: 4, bottom: 4}}}}\n\1", TOKEN))
    page.goto(bridge.url)
    card = page.locator("[data-name=film]")
    script = """(canvas, y) => [...canvas.getContext('2d')
        .getImageData(0.6 * canvas.width, y, 1, 1).data].slice(0, 3)"""
    with socket.create_connection(("127.0.0.1", bridge.ports["film"])) as line:
        line.sendall(b"P6 16 9 255 " + bytes([140, 0, 0]) * 144)
        until_equal(lambda: card.locator("canvas").evaluate(script, 18), [140, 0, 0])
        assert card.locator("canvas").evaluate(script, 90) == [0, 0, 0]
        assert bridge.ask("/page/thumbnail/film")[0] == 401
        page.get_by_label("web token").fill("open-sesame")
        page.get_by_role("button", name="Use token").click()
        until_equal(lambda: card.locator("canvas").evaluate(script, 90), [140, 0, 0])
        card.get_by_role("button", name="HDR").click()
        expect(card.get_by_role("button", name="HDR")).to_have_attribute("aria-pressed", "true")
        until(lambda: card.locator("canvas").evaluate(script, 18)[0] > 240)


def test_a_matrix_is_drawn_as_wired_with_its_corner_test_and_a_supply_is_shown(run, page):
    matrix = "matrix: {width: 4, height: 3, runs: columns, start: bottom-right, serpentine: true}"
    config = CONFIG.replace("desk, output: strip", f"desk, output: strip, {matrix}")
    bridge = run(config + "    supplies: {main: {outputs: strip, max_milliamps: 120}}")
    page.goto(bridge.url)
    expect(page.locator(".supply")).to_contain_text("of 120 mA · dimmed to 50%")
    page.get_by_role("button", name="Corner").click()
    until(lambda: len(set(bridge.pixels()[9])) == 1 < bridge.pixels()[9][0])
    lit = [[True] * 3, [True, False, False], [False, True, False], [False] * 3]
    spots = (12, 12), (44, 12), (12, 44), (44, 44)
    until_equal(lambda: [[level > 0 for level in drawn(page, *spot)] for spot in spots], lit)


def test_a_light_has_an_outputs_controls_at_phone_size(run, page):
    config = CONFIG.replace("pattern, color: blue", "light, pixels: 1")
    bridge = run(config)
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(bridge.url)
    card = page.locator("#lights [data-name=idle]")
    expect(card).to_contain_text("on strip")
    card.get_by_role("switch").click()
    bridge.shows([WHITE] * 12)
    card.locator(".colour").fill("#ff0000")
    card.locator(".brightness").fill("20")
    bridge.shows([(51, 0, 0)] * 12)
    expect(card.get_by_text("Back to live")).to_be_hidden()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    taken = bridge.reload(CONFIG)
    assert taken
    expect(page.locator("#lights-section")).to_be_hidden()


def test_a_light_that_is_on_says_what_hides_it(run, page):
    bridge = run(CONFIG.replace("pattern, color: blue", "light, pixels: 1"))
    page.goto(bridge.url)
    card, strip = page.locator("#lights .card"), page.locator("#outputs .card")
    card.get_by_role("switch").click()
    strip.get_by_role("button", name="Candle").click()
    expect(card).to_contain_text("Hidden: strip has a look of its own.")
    strip.get_by_role("button", name="Back to live").click()
    expect(card.locator(".unseen")).to_be_hidden()
    strip.get_by_role("switch").click()
    expect(card).to_contain_text("Hidden: strip is off.")


def test_a_timetable_and_a_show_are_on_their_cards(run, page, tmp_path):
    path = shows.write(tmp_path / "snow.fseq", [BLUE] * 400, step=200)
    hour = datetime.now(UTC).hour
    when = f"when: {{from: {(hour + 2) % 24}:00, to: {(hour + 3) % 24}:30}}"
    config = CONFIG.replace("pattern, color: blue", f"show, files: {path}, {when}")
    bridge = run(f"    place: {{zone: UTC}}{config}")
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(bridge.url)
    card = page.locator("#inputs [data-name=idle]")
    expect(card).to_contain_text("timetable: off until")
    expect(card).to_contain_text(f"{(hour + 2) % 24:02}:00")
    card.get_by_role("button", name="Unmute").click()
    bridge.shows([BLUE] * 12)
    expect(card).to_contain_text("by hand until")
    expect(card).to_contain_text("of 1:20")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
