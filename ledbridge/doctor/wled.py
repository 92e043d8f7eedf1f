"""Whether a WLED board agrees with its output. Each setting has the name that WLED's pages use.

The rules are those of WLED's `e131.cpp`. "Receive UDP realtime" is not looked at, as it has no
effect on DDP, sACN or Art-Net.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ledbridge.doctor.host import Finding
from ledbridge.ground.text import quoted
from ledbridge.net import fetch
from ledbridge.outputs.network import NetworkChip, UniverseChip
from ledbridge.outputs.sacn import Sacn
from ledbridge.protocols import artnet, ddp, sacn, wled_json, wled_strips
from ledbridge.protocols.wled_json import Info, Leds, Realtime
from ledbridge.protocols.wled_strips import LED_PAGE

_SYNC_PAGE = "in WLED's Config > Sync Interfaces"
_TYPES = {sacn.PORT: "E1.31 (sACN)", artnet.PORT: "Art-Net"}
_ESP8266_UNIVERSES = 9
_ESP32_UNIVERSES = 12
_ETHERNET_UNIVERSES = 20
_CHANNELS = 512
_NEVER_TENTHS = 650  # WLED takes a timeout of 65000 ms for none at all.
_BUSY = Finding(
    "fault",
    "the board stays busy (HTTP 503), so it was not checked. Close its web pages and apps, or "
    "restart it, and run doctor again.",
)


class Report(NamedTuple):
    info: Info
    realtime: Realtime | None
    overrides_streams: bool | None
    address: str = ""
    leds: Leds = Leds()


class StaysBusy(NamedTuple):
    address: str


Answers = Report | StaysBusy


def ask(address: str) -> Answers | None:
    """Read a board's settings. The answer is None if it is off, or does not run WLED."""
    try:
        if not (info := wled_json.info(fetch.get(address, wled_json.INFO_PATH))):
            return None
        settings = fetch.get(address, wled_json.SETTINGS_PATH)
        overrides = wled_json.overrides_streams(fetch.get(address, wled_json.STATE_PATH))
    except fetch.Busy:
        return StaysBusy(address)
    return Report(info, wled_json.realtime(settings), overrides, address, wled_json.leds(settings))


def findings(
    chip: NetworkChip, answers: Answers, alone: bool, shares_a_limit: bool = False
) -> Iterator[Finding]:
    """Compare an output with its board. It is `alone` if no other output sends to that board."""
    if isinstance(answers, StaysBusy):
        yield _BUSY
        return
    info = answers.info
    realtime = answers.realtime
    leds = answers.leds
    found = [*_length(chip, info, alone), *_white(chip, info, leds), *_order(chip)]
    found += [Finding("note", text) for text in wled_strips.passed_on(leds.strips)]
    if (chip.max_milliamps or shares_a_limit) and wled_strips.limits_current(info, leds):
        text = "both max_milliamps and the board limit the current, so a frame may be dimmed twice."
        fix = f"Remove max_milliamps, or turn off the automatic brightness limiter {LED_PAGE}."
        found.append(Finding("note", f"{text} {fix}"))
    if answers.overrides_streams:
        text = "the board ignores streams, as its live override is on. End that on its main page."
        found.append(Finding("fault", text))
    if realtime:
        found += [*_port(chip, realtime), *_appearance(chip, realtime)]
        found += [*_maps(info, realtime), *_timeout(chip, realtime)]
        if isinstance(chip, UniverseChip):
            found += [*_dmx(chip, realtime), *_universes(chip, info, realtime, alone)]
        else:
            found += _ddp_start(chip, realtime)
    yield _summary(answers, agrees=not found)
    yield from found


def _summary(answers: Report, agrees: bool) -> Finding:
    """It is "ok" only if the board gave all that it was asked for."""
    info = answers.info
    colours = "RGBW" if info.white else "RGB"
    board = f"WLED {quoted(info.name)} answers, with {info.pixels} {colours} pixels"
    if answers.realtime is None:
        fix = f"See to Force max brightness {_SYNC_PAGE}."
        text = f"{board}, but does not give its settings, so they were not checked. {fix}"
    elif not answers.leds.strips:
        text = f"{board}, but does not list its LED outputs, so they were not checked."
    elif answers.overrides_streams is None:
        text = f"{board}, but does not give its state, so its live override was not checked."
    else:
        return Finding("ok", f"{board}, and its settings agree" if agrees else board)
    return Finding("note", text)


def _length(chip: NetworkChip, info: Info, alone: bool) -> Iterator[Finding]:
    facts = f"pixels is {chip.pixels}, but the board has {info.pixels}"
    fix = f"Write pixels: {info.pixels}, or correct Length {LED_PAGE}."
    if chip.pixels > info.pixels:
        yield Finding("fault", f"{facts}, so the rest are lost. {fix}")
    elif chip.pixels < info.pixels and alone:
        yield Finding("note", f"{facts}, so the rest stay dark. {fix}")


def _white(chip: NetworkChip, info: Info, leds: Leds) -> Iterator[Finding]:
    by_ddp = not isinstance(chip, UniverseChip)
    strips = leds.strips
    if by_ddp and not info.matrix:
        strips = tuple(strip for strip in strips if strip.pixels.start < chip.pixels)
    obstacle = wled_strips.why_not_rgbw(info, strips, by_ddp)
    if chip.colours == 4:
        if obstacle:
            yield _needless_white(
                chip, obstacle, by_ddp and not wled_strips.reads_rgbw_by_ddp(info)
            )
        return
    all_dark = wled_strips.unlit_by_rgb(strips, white_only=True)
    if not obstacle:
        text = "the board has a white channel, which this output does not send. Write order: rgbw."
        yield Finding("fault" if all_dark else "note", text)
        return
    if all_dark:
        yield Finding("fault", all_dark)
    if partly_dark := wled_strips.unlit_by_rgb(strips, white_only=False):
        yield Finding("note", partly_dark)


def _needless_white(chip: NetworkChip, obstacle: str, is_misread: bool) -> Finding:
    facts = f"order has a w, but {obstacle}"
    if is_misread:
        return Finding("fault", f"{facts}, so colours are scrambled. Remove order, or update WLED.")
    fix = (
        "Remove order. For RGBW, each of the board's strips needs a type with white, and "
        f"Auto-calculate white (or W channel) at None or Dual, {LED_PAGE}."
    )
    if chip.white == "subtract":
        return Finding("fault", f"{facts}, so white comes out black. {fix}")
    return Finding("note", f"{facts}, so the white of an RGBW input is lost. {fix}")


def _order(chip: NetworkChip) -> Iterator[Finding]:
    if chip.wire_order not in ("rgb", "rgbw"):
        fix = f"Leave that to Color Order {LED_PAGE}."
        yield Finding("note", f"order is {chip.wire_order}, but the board applies its own. {fix}")


def _port(chip: NetworkChip, realtime: Realtime) -> Iterator[Finding]:
    if realtime.port is None or chip.port in (realtime.port, ddp.PORT):
        return
    if not isinstance(chip, UniverseChip):
        text = f"the board takes DDP on port {ddp.PORT}, not {chip.port}. Take the port off host."
    else:
        choice = _TYPES.get(chip.port, f"Custom port, with Port {chip.port},")
        text = (
            f"the board listens on port {realtime.port}, not {chip.port}. Set the Type of Network "
            f"DMX input to {choice} {_SYNC_PAGE}, and reboot it."
        )
    yield Finding("fault", text)


def _appearance(chip: NetworkChip, realtime: Realtime) -> Iterator[Finding]:
    if realtime.force_max_brightness is False:
        fix = f"Turn on Force max brightness {_SYNC_PAGE}."
        yield Finding("note", f"the board dims the stream by its own brightness. {fix}")
    if realtime.gamma_disabled is False and chip.gamma != (1, 1, 1):
        fix = f"Remove gamma, or turn on Disable realtime gamma correction {_SYNC_PAGE}."
        yield Finding("note", f"the board may apply its own gamma on top of this output's. {fix}")
    if realtime.main_segment_only:
        fix = f"For the whole strip, turn off Use main segment only {_SYNC_PAGE}."
        yield Finding("note", f"the board shows the stream on its main segment alone. {fix}")
    if realtime.offset:
        fix = f"Set Realtime LED offset to 0 {_SYNC_PAGE}."
        yield Finding("fault", f"the board shifts the stream by {realtime.offset} pixels. {fix}")


def _maps(info: Info, realtime: Realtime) -> Iterator[Finding]:
    if realtime.respects_maps is False and (info.matrix or info.has_maps):
        wiring = "its matrix's wiring" if info.matrix else "its LED maps"
        fix = f"Turn on Respect LED Maps {_SYNC_PAGE}, unless the route has a matrix or a map."
        yield Finding("note", f"the board does not apply {wiring} to a stream. {fix}")


def _timeout(chip: NetworkChip, realtime: Realtime) -> Iterator[Finding]:
    tenths = realtime.timeout_tenths
    fix = f"Set Timeout to 2500 ms {_SYNC_PAGE}."
    if tenths == _NEVER_TENTHS and chip.releases:
        text = (
            "the board's timeout of 65000 ms means never, so it does not go back to its own look."
        )
        yield Finding("note", f"{text} {fix}")
    elif tenths is not None and chip.repeat_seconds and tenths / 10 <= chip.repeat_seconds:
        text = (
            f"the board drops a stream after {tenths * 100} ms, and a still look is repeated only "
            f"every {chip.repeat_seconds * 1000:.0f} ms, so it flickers."
        )
        yield Finding("fault", f"{text} {fix}")


def _ddp_start(chip: NetworkChip, realtime: Realtime) -> Iterator[Finding]:
    if shift := (realtime.start_address or 0) // chip.colours:
        fix = f"Set DMX start address to 1 {_SYNC_PAGE}."
        yield Finding("fault", f"the board shifts DDP by {shift} pixels. {fix}")


def _dmx(chip: UniverseChip, realtime: Realtime) -> Iterator[Finding]:
    mode = wled_json.MULTI_RGB
    name = "Multi RGB"
    if chip.colours == 4:
        mode = wled_json.MULTI_RGBW
        name = "Multi RGBW"
    if realtime.mode not in (None, mode):
        fix = f"Set DMX mode to {name} {_SYNC_PAGE}."
        yield Finding("fault", f"the board does not take {chip.colours} channels a pixel. {fix}")
    if isinstance(chip, Sacn) and chip.priority < (realtime.priority or 0):
        fix = f"Raise priority, or set E1.31 port priority to 0 {_SYNC_PAGE}."
        yield Finding("fault", f"the board ignores priorities below {realtime.priority}. {fix}")


def _universes(
    chip: UniverseChip, info: Info, realtime: Realtime, alone: bool
) -> Iterator[Finding]:
    *full, last = spans = [span for span in chip.spans() if span.width]
    first = spans[0].universe
    start = first if realtime.universe is None else realtime.universe
    if first < start or (alone and first != start):
        fix = f"Change universes, or set Start universe to {first} {_SYNC_PAGE}, and reboot it."
        yield Finding("fault", f"the board starts at universe {start}, not {first}. {fix}")
        start = first
    end = (first - start) * (_CHANNELS // chip.colours) + chip.pixels
    if end > info.pixels >= chip.pixels:
        facts = f"these universes end at pixel {end}, but the board has {info.pixels}"
        yield Finding("fault", f"{facts}. Correct universes or pixels.")
    if first == start and realtime.start_address not in (None, chip.start_channel):
        facts = f"the board starts at channel {realtime.start_address}, not {chip.start_channel}"
        fix = f"Set DMX start address to {chip.start_channel} {_SYNC_PAGE}."
        yield Finding("fault", f"{facts}. {fix}")
    if [span.universe for span in spans] != list(range(first, first + len(spans))):
        fix = f"Write universes: {first}-{first + len(spans) - 1}."
        yield Finding("fault", f"the board takes only universes that follow each other. {fix}")
    if any(span.width != (_CHANNELS - span.first) // chip.colours * chip.colours for span in full):
        fix = "Remove channels_per_universe and start_channel, or use type: ddp."
        text = "the board fills each universe with whole pixels, and this output does not."
        yield Finding("fault", f"{text} {fix}")
    yield from _universe_count(last.universe - start + 1, info)


def _universe_count(needed: int, info: Info) -> Iterator[Finding]:
    most = _ESP8266_UNIVERSES if info.is_esp8266 else _ETHERNET_UNIVERSES
    facts = f"this needs {needed} universes, but the board takes"
    fix = "Use type: ddp."
    if needed > most:
        yield Finding("fault", f"{facts} at most {most}. {fix}")
    elif needed > _ESP32_UNIVERSES:
        yield Finding("note", f"{facts} {_ESP32_UNIVERSES}, unless built for Ethernet. {fix}")
