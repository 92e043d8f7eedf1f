"""The kinds of value in a config, each with its parser, its message and its JSON Schema.

The YAML reader hands over every scalar as the text that was typed, so `010` is ten and `no` is a
word until a key asks for a boolean. A parser's ValueError finishes the sentence "KEY is VALUE,
but ...".
"""

import colorsys
import hmac
import ipaddress
import math
import re
import socket
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from pydantic_core import core_schema

MAX_PIXELS = 1_000_000
EVERY_INTERFACE = "0.0.0.0"
STATE_FOLDER = "/var/lib/ledbridge"  # The systemd unit and the Compose files provide this.

_PORTS = range(1, 65_536)
_MAX_NUMBER_LENGTH = 39
_MAX_PATH_LENGTH = 4095
_NUMBER = re.compile(r"[-+]?(\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?")
_RANGE = re.compile(r"(\d{1,9})(?:\s*[-\N{EN DASH}]\s*(\d{1,9}))?")
_COLOURS = {
    "black": "000000",
    "white": "ffffff",
    "red": "ff0000",
    "green": "00ff00",
    "blue": "0000ff",
    "yellow": "ffff00",
    "cyan": "00ffff",
    "magenta": "ff00ff",
    "orange": "ff8000",
    "purple": "8000ff",
}


@dataclass(frozen=True, eq=False)
class Parsed:
    """Marks an `Annotated` type as read by one function."""

    parse: Callable[[Any], Any]
    schema: Any  # This is a dict, or a function that returns one if it is slow to make.

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.parse)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return dict(self.schema() if callable(self.schema) else self.schema)


def as_float(value: object) -> float:
    """The value as a number. Whatever is not one gives NaN, which fails every comparison."""
    text = str(value).strip()
    if len(text) <= _MAX_NUMBER_LENGTH and _NUMBER.fullmatch(text):
        return float(text.replace("_", ""))
    if re.fullmatch(r"\d+(:\d\d)+", text):
        raise ValueError("YAML would read that in base 60; write one plain number")
    return math.nan


def number(low: float, high: float, unit: str = "") -> Parsed:
    def parse(value: object) -> float:
        found = as_float(value)
        if low <= found <= high:
            return found
        in_unit = f" ({unit})" if unit else ""
        raise ValueError(f"must be a number from {low:.10g} to {high:.10g}{in_unit}")

    return Parsed(parse, {"type": "number", "minimum": low, "maximum": high})


def whole(low: int, high: int) -> Parsed:
    def parse(value: object) -> int:
        found = as_float(value)
        if low <= found <= high and found.is_integer():
            return int(found)
        raise ValueError(f"must be a whole number from {low} to {high}")

    return Parsed(parse, {"type": "integer", "minimum": low, "maximum": high})


def parse_range(value: object) -> range:
    match = _RANGE.fullmatch(str(value).strip())
    if not match:
        raise ValueError("must be one number or a range written first-last, such as 1-60")
    first, last = int(match[1]), int(match[2] or match[1])
    if last < first:
        raise ValueError(f"a range runs upwards: write {last}-{first}")
    return range(first, last + 1)


def range_text(span: range) -> str:
    return str(span[0]) if len(span) == 1 else f"{span[0]}-{span[-1]}"


def _timeout(value: object) -> float:
    if str(value).strip().lower() == "never":
        return math.inf
    seconds = as_float(value)
    if 0 < seconds < math.inf:
        return seconds
    raise ValueError('must be a number of seconds above 0, or "never"')


def parse_share(value: object) -> float:
    text = str(value).strip()
    share = as_float(text[:-1]) / 100 if text.endswith("%") else as_float(text)
    if 0 <= share <= 1:
        return share
    raise ValueError("must be a number from 0 to 1, or a percentage such as 50%")


class Rgb(NamedTuple):
    red: int
    green: int
    blue: int

    @classmethod
    def of_hue(cls, degrees: float) -> "Rgb":
        return cls(*(round(255 * share) for share in colorsys.hsv_to_rgb(degrees / 360, 1, 1)))


def parse_color(value: object) -> Rgb:
    if isinstance(value, list | tuple) and len(value) == 3:
        levels = [as_float(level) for level in value]
        if all(0 <= level <= 255 and level.is_integer() for level in levels):
            return Rgb(*map(int, levels))
    elif isinstance(value, str):
        text = value.strip().lower()
        if re.fullmatch("#[0-9a-f]{3}", text):
            text = "".join(digit * 2 for digit in text[1:])
        if match := re.fullmatch("(?:#|0x)?([0-9a-f]{6})", _COLOURS.get(text, text)):
            return Rgb(*bytes.fromhex(match[1]))
    raise ValueError(
        f'must be "#rrggbb", three levels such as [255, 0, 0], or {"/".join(_COLOURS)}'
    )


SWITCH = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)


def family_of(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def wildcard(self) -> bool:
        return ipaddress.ip_address(self.host).is_unspecified

    @property
    def loopback(self) -> bool:
        return ipaddress.ip_address(self.host).is_loopback


DEFAULT_WEB = Address("127.0.0.1", 8088)
TOKEN_VARIABLE = "LEDBRIDGE_WEB_TOKEN"


def is_token(offered: str, secret: str) -> bool:
    """Whether the offered token is the secret. The time this takes tells nothing of the secret."""
    given = offered.strip().encode(errors="replace")
    return hmac.compare_digest(given, secret.encode(errors="replace"))


def parse_address(value: object) -> Address:
    match = re.fullmatch(r"(?:(\[.+\]|[^:]*):)?(\d{1,5})", str(value).strip())
    if not match or int(match[2]) not in _PORTS:
        raise ValueError("must be a port from 1 to 65535, or HOST:PORT such as 127.0.0.1:5568")
    host = (match[1] or EVERY_INTERFACE).strip("[]").lower().replace("localhost", "127.0.0.1")
    try:
        return Address(str(ipaddress.ip_address(host)), int(match[2]))
    except ValueError:
        raise ValueError("the host must be an IP address of this machine, or localhost") from None


class HostName(NamedTuple):
    name: str
    port: int | None


def parse_host(value: object) -> HostName:
    text = str(value).strip().lower()
    found = re.fullmatch(r"(\[.+\]|[\w.-]{1,253})(?::(\d{1,5}))?", text, re.ASCII)
    name = found[1].strip("[]") if found else text
    port = int(found[2]) if found and found[2] else None
    try:
        usable = not ipaddress.ip_address(name).is_unspecified
    except ValueError:
        usable = bool(found and re.fullmatch(r"([\w-]{1,63}\.)*[\w-]*[a-z][\w-]*\.?", name))
    if not usable or not isinstance(value, str) or (port is not None and port not in _PORTS):
        raise ValueError("must be a name or an address, such as 192.168.1.50, with :PORT if needed")
    return HostName(name, port)


Networks = tuple[ipaddress.IPv4Network | ipaddress.IPv6Network, ...]


def _networks(value: object) -> Networks:
    entries = value if isinstance(value, list | tuple) else [value]
    if not entries:
        raise ValueError("that would let nobody in; list an address, or leave the key out")
    try:
        texts = (str(entry).strip().replace("localhost", "127.0.0.1") for entry in entries)
        return tuple(ipaddress.ip_network(text, strict=False) for text in texts)
    except ValueError:
        raise ValueError("must list IP addresses or networks, such as 192.168.1.0/24") from None


def _output_names(value: object) -> tuple[str, ...]:
    names = value if isinstance(value, list | tuple) else [value]
    if not names or not all(isinstance(each, str) for each in names):
        raise ValueError("must list the names of outputs, such as [left, right]")
    return tuple(dict.fromkeys(names))


def parse_path(value: object) -> str:
    is_text = isinstance(value, str) and value.isprintable() and len(value) <= _MAX_PATH_LENGTH
    if is_text and str(value).strip():
        return str(value).strip()
    raise ValueError("must be a path")


def list_schema(item: dict[str, Any], count: int) -> dict[str, Any]:
    return {"type": "array", "items": item, "minItems": count, "maxItems": count}


RANGE_SCHEMA = {"type": ["integer", "string"], "minimum": 0, "pattern": r"^\d+( *- *\d+)?$"}
SHARE_SCHEMA = {"type": ["number", "string"], "minimum": 0, "maximum": 1, "pattern": "^[0-9. ]+%$"}
_TIMEOUT_SCHEMA = {"anyOf": [{"type": "number", "exclusiveMinimum": 0}, {"const": "never"}]}
_COLOR_SCHEMA = {"anyOf": [{"type": "string"}, list_schema(whole(0, 255).schema, 3)]}

PixelCount = Annotated[int, whole(1, MAX_PIXELS)]
PixelRange = Annotated[range, Parsed(parse_range, RANGE_SCHEMA)]
LONGEST_TRANSITION = 3600
Transition = Annotated[float, number(0, LONGEST_TRANSITION, "seconds")]
MAX_FPS = 1000
Fps = Annotated[float, number(1, MAX_FPS, "frames a second")]
Timeout = Annotated[float, Parsed(_timeout, _TIMEOUT_SCHEMA)]
Share = Annotated[float, Parsed(parse_share, SHARE_SCHEMA)]
Color = Annotated[Rgb, Parsed(parse_color, _COLOR_SCHEMA)]
Listen = Annotated[Address, Parsed(parse_address, {"type": ["integer", "string"]})]
Allow = Annotated[Networks, Parsed(_networks, {"type": ["array", "string"], "minItems": 1})]
FilePath = Annotated[str, Parsed(parse_path, {"type": "string"})]
OutputNames = Annotated[tuple[str, ...], Parsed(_output_names, {"type": ["array", "string"]})]
