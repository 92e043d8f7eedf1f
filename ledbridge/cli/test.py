"""`ledbridge test`."""

import argparse
from urllib.parse import quote

from ledbridge.cli import add_look
from ledbridge.cli.client import ApiClient, add_target
from ledbridge.ground.text import printable

_FIELDS = ("pattern", "color", "hue", "kelvin", "period", "pixels", "seconds")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", nargs="?", metavar="OUTPUT", help="default: every output")
    parser.add_argument(
        "--pattern",
        help="rgb, solid, chase, tenth, pixel, matrix, rainbow, blink, fade, candle or drift; "
        "default: rgb, or solid with a colour",
    )
    add_look(parser)
    parser.add_argument("--pixels", help="first-last, or one pixel; default: the whole strip")
    parser.add_argument("--seconds", help="default: 10")
    parser.add_argument("--stop", action="store_true", help="end the test now")
    parser.add_argument("--config", help="the bridge's config, for its web address and token")
    add_target(parser)


def main(options: argparse.Namespace) -> int:
    client = ApiClient(options.url, options.config)
    body = {key: value for key in _FIELDS if (value := getattr(options, key)) is not None}
    if not body.keys() & {"color", "hue", "kelvin"}:
        body.setdefault("pattern", "rgb")
    names = [options.output]
    if not options.output:
        outputs = client.ask("GET", "/api/status").get("outputs", {})
        names = [
            name for name in outputs if options.pattern != "matrix" or outputs[name].get("matrix")
        ]
        names = names or list(outputs)
    for name in names:
        path = f"/api/outputs/{quote(name, safe='', errors='replace')}/test"
        output = client.ask("DELETE", path) if options.stop else client.ask("PUT", path, body)
        what = "no test"
        if test := output.get("test"):
            what = f"{test['pattern']} on pixels {test['pixels']} for {test['seconds_left']:g} s"
        print(printable(f"{name}: {what}"))
    if body.get("pattern") == "rgb" and not options.stop:
        print(
            "You should see red, green and blue, in that order. If not, change the output's order."
        )
    if body.get("pattern") == "matrix" and not options.stop:
        print("You should see white at the top left, red along the top, and green down the left.")
    return 0
