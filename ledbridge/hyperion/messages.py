"""The envelopes of requests and replies, and the kinds of value in them."""

import json
from dataclasses import dataclass, field
from typing import Any

from ledbridge.ground.errors import Drop

MAX_DEPTH = 8
NO_AUTHORISATION = "No Authorization"  # Kodi's add-on compares this very text.

_LONGEST_COMMAND = 64

Message = dict[str, Any]


class RemoteRefusal(Drop):
    """A request that changes nothing. The client gets its `text`."""

    def __init__(self, reason: str, text: str) -> None:
        super().__init__(reason)
        self.text = text


@dataclass
class RemoteSession:
    """What lasts for one connection."""

    host: str
    by_http: bool
    instance: int | None = None  # Until the client switches, it has instance 0.
    token: str | None = None
    asked_at: float = 0.0  # This is when the request that is being obeyed had come.
    may_subscribe: bool = False
    subscriptions: set[str] = field(default_factory=set)
    watched: int = 0  # This is the instance whose updates it gets.
    told: Message = field(default_factory=dict)  # This is the state that a subscriber knows.


def parse(data: bytes) -> Message:
    try:
        request = json.loads(data)
    except (ValueError, RecursionError):
        request = None
    if not isinstance(request, dict):
        raise RemoteRefusal(
            "malformed", 'A request is one JSON object, such as {"command":"serverinfo"}'
        )
    if _depth(request) > MAX_DEPTH:
        raise RemoteRefusal("too_large", f"A request may be nested {MAX_DEPTH} levels deep at most")
    return {key: value for key, value in request.items() if value is not None}


def _depth(request: Message) -> int:
    depth = 0
    level: list[Any] = [request]
    while containers := [each for each in level if isinstance(each, dict | list)]:
        depth += 1
        level = []
        for each in containers:
            level += each.values() if isinstance(each, dict) else each
    return depth


def name_of(request: Message) -> str:
    """Its command, with its subcommand if it has one."""
    words = request.get("command"), request.get("subcommand")
    return "-".join(word[:_LONGEST_COMMAND] for word in words if word and isinstance(word, str))


def success(request: Message, info: Message | None) -> Message:
    reply = _envelope(request) | {"success": True}
    return reply if info is None else reply | {"info": info}


def failure(request: Message, refusal: RemoteRefusal) -> Message:
    return _envelope(request) | {"success": False, "error": refusal.text}


def _envelope(request: Message) -> Message:
    tan = request.get("tan")
    return {"command": name_of(request), "tan": tan if type(tan) is int else 0}


def encode(message: Message) -> bytes:
    return json.dumps(message, separators=(",", ":")).encode() + b"\n"


def number(value: object, key: str, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise RemoteRefusal("bad_value", f"{key} must be a number from {low:.0f} to {high:.0f}")
    return value


def whole(value: object, key: str, low: int, high: int) -> int:
    if (found := number(value, key, low, high)) != int(found):
        raise RemoteRefusal("bad_value", f"{key} must be a whole number")
    return int(found)


def part(request: Message, key: str) -> Message:
    if not isinstance(found := request.get(key), dict):
        raise RemoteRefusal("bad_value", f"The request needs an object under {key}")
    return found
