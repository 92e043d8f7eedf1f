"""`ledbridge status`."""

import argparse
from collections.abc import Iterator
from typing import Any

from ledbridge.cli import add_config
from ledbridge.cli.client import ApiClient, add_target
from ledbridge.ground.errors import HostError
from ledbridge.ground.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_target(parser)
    parser.add_argument(
        "--health", action="store_true", help="print only ok or the problems, and exit 0 or 1"
    )


def main(options: argparse.Namespace) -> int:
    client = ApiClient(options.url, options.config)
    problems = []
    try:
        if options.health:
            problems = client.problems()
            lines = problems or ["ok"]
        else:
            lines = list(_report(client.ask("GET", "/api/status")))
    except (KeyError, TypeError, AttributeError):
        raise HostError("that address does not answer as a bridge does; check --url") from None
    print("\n".join(map(printable, lines)))
    return 1 if problems else 0


def _report(status: dict[str, Any]) -> Iterator[str]:
    health = "healthy" if status["healthy"] else "NOT HEALTHY"
    yield f"ledbridge {status['version']}, up {status['uptime']:.0f} s, {health}"
    yield from _table(
        "INPUT TYPE STATE FPS AGE SOURCES DROPS",
        [_input_row(name, each) for name, each in status["inputs"].items()],
    )
    yield from _table(
        "OUTPUT TYPE DEVICE STATE FPS LATE ERRORS CURRENT BRIGHTNESS",
        [_output_row(name, each) for name, each in status["outputs"].items()],
    )
    if supplies := status.get("supplies"):
        yield from _table(
            "SUPPLY CURRENT LIMIT DIMMED RELAY",
            [_supply_row(name, each) for name, each in supplies.items()],
        )
    notes = [f"{each['kind']}: {each['subject']}: {each['text']}" for each in status["notices"]]
    notes += [f"fault: {text}" for text in status["problems"] if f"fault: {text}" not in notes]
    for name, each in status["inputs"].items():
        got, wanted = (each["details"].get(f"bytes_{key}") for key in ("received", "expected"))
        if got:
            notes.append(f"{name}: received {got} bytes a frame, expected {wanted}")
        details = each["details"]
        if (
            each["type"] == "show"
            and {"file", "position", "length"} <= details.keys()
            and details["file"]
        ):
            where = f"{details['position']:.0f} s of {details['length']:.0f} s"
            notes.append(f"{name}: playing {details['file']}, at {where}")
        for client in each["details"].get("no_picture", ()):
            notes.append(f"{name}: no picture from {client['address']}: {client['why']}")
    if place := status.get("place"):
        notes.append(f"it is {_time(place['time'])} in {place['zone']}")
    for name, each in [*status["inputs"].items(), *status["outputs"].items()]:
        if each.get("when"):
            notes.append(f"{name}: {_timetable(each['when'])}")
    if mqtt := status.get("mqtt"):
        notes.append(
            f"mqtt: {'connected' if mqtt['connected'] else 'not connected'} to {mqtt['broker']}"
        )
    if remotes := status.get("hyperion"):
        notes.append(
            f"hyperion: {remotes['clients']} connected, {remotes['requests']} requests, "
            f"{sum(remotes['drops'].values())} refused or lost"
        )
    if notes:
        yield ""
        yield from notes


def _time(stamp: str) -> str:
    return stamp[: len("2027-06-21T21:21:28")].replace("T", " ")


def _timetable(when: dict[str, Any]) -> str:
    until = f"until {_time(when['next_edge'])}" if when["next_edge"] else "for the coming year"
    if when["by_hand"]:
        return f"it was switched by hand, which holds {until}"
    return f"the timetable has it {'on' if when['on'] else 'off'} {until}"


def _input_row(name: str, source: dict[str, Any]) -> list[object]:
    senders = [
        " ".join(filter(None, (each["name"], each["address"])))
        + ("" if each["priority"] is None else f" (priority {each['priority']})")
        for each in source["sources"]
    ]
    return [
        name,
        source["type"],
        _input_state(source),
        f"{source['fps']:.1f}",
        "-" if source["age"] is None else f"{source['age']:.1f} s",
        ", ".join(senders) or "-",
        ", ".join(f"{reason} {count}" for reason, count in source["drops"].items()) or "-",
    ]


def _input_state(source: dict[str, Any]) -> str:
    if "on" in source:
        return "on" if source["on"] else "off"
    return str(source["state"]) if source["enabled"] else "muted"


def _state(output: dict[str, Any]) -> str:
    if not output["healthy"]:
        return "failing"
    states = {
        "testing": output["test"],
        "unreachable": not output.get("reachable", True),
        "off": not output.get("on", True),
        "look": output.get("look"),
    }
    return next((state for state, holds in states.items() if holds), "ok")


def _output_row(name: str, output: dict[str, Any]) -> list[object]:
    locked = " locked" if output.get("locked") else ""
    return [
        name,
        output["type"],
        output["device"],
        _state(output),
        f"{output['fps']:.1f}/{output['target_fps']:g}{locked}",
        output["late_frames"],
        output["errors"],
        f"{output['milliamps']:.0f} mA",
        f"{output['brightness']:.0%}"
        + (" (overridden)" if output["brightness_overridden"] else ""),
    ]


def _supply_row(name: str, supply: dict[str, Any]) -> list[object]:
    limit = f"{supply['max_milliamps']:.0f} mA" if supply["max_milliamps"] else "-"
    dimmed = f"to {supply['factor']:.0%}" if supply["factor"] < 1 else "-"
    return [name, f"{supply['milliamps']:.0f} mA", limit, dimmed, supply["relay"] or "-"]


def _table(heading: str, rows: list[list[object]]) -> Iterator[str]:
    cells = [heading.split(), *([printable(str(cell)) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    yield ""
    for row in cells:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
