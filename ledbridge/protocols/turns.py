"""Two senders on the same pixels, in a protocol with no priorities: the first keeps them."""

from collections.abc import Callable

from ledbridge.ground.errors import Drop

KEEP_SECONDS = 1.0
MAX_SENDERS = 16
EVERY_PIXEL = -1  # This is the set of pixels with every bit set.


def pixels_from(first: int, stop: int) -> int:
    """A set of pixels is a whole number, with a bit for each."""
    return (1 << stop) - (1 << first)


class Turns:
    def __init__(self, hint: Callable[[str, str], None]) -> None:
        self._hint = hint
        # Each sender has its pixels, and the time until which it keeps them.
        self._holders: dict[str, tuple[int, float]] = {}

    def claim(self, host: str, pixels: int, now: float) -> None:
        """Take the pixels for `host`. Raises Drop if another sender has any of them."""
        holders = self._holders = {
            who: held for who, held in self._holders.items() if held[1] > now
        }
        for other, (theirs, _) in holders.items():
            if other != host and theirs & pixels:
                self._hint(
                    "turns",
                    f"{other} and {host} both send to the same pixels, and {other} keeps them "
                    "while it sends; stop one, or give each an input and a route of its own",
                )
                raise Drop("pixels_taken")
        if host not in holders and len(holders) >= MAX_SENDERS:
            raise Drop("too_many_sources")
        own = holders[host][0] if host in holders else 0
        holders[host] = own | pixels, now + KEEP_SECONDS

    def give_up(self, host: str) -> None:
        self._holders.pop(host, None)
