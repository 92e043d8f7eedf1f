"""Network outputs that would send to this bridge itself, or to the same pixels as another."""

from collections.abc import Iterator
from typing import Any

from ledbridge.config.blocks import Block
from ledbridge.ground.values import Address
from ledbridge.net import interfaces
from ledbridge.net.names import is_this_machine
from ledbridge.outputs.network import NetworkChip


def faults(outputs: list[Block[Any]], inputs: list[Block[Any]]) -> Iterator[tuple[int, str]]:
    sending = [each for each in outputs if isinstance(each.settings, NetworkChip)]
    for index, block in enumerate(sending):
        chip = block.settings
        key = "universes" if hasattr(chip, "universes") else "host"
        for other in (each for each in sending[:index] if chip.overlaps(each.settings)):
            text = f"{other.subject} sends to the same pixels of {chip.target}"
            yield block.line(key), f"{block.subject}: {text}; give each its own {key}"
        for source in (each for each in inputs if _feeds(chip, each.settings)):
            fix = "other universes" if key == "universes" else "another host or port"
            text = f"it would feed {source.subject} of this same bridge; give it {fix}"
            yield block.line(key), f"{block.subject}: {text}"


def _feeds(chip: NetworkChip, source: Any) -> bool:
    listening = (claim.what for claim in source.claims() if claim.kind == "UDP")
    address: Address | None = next((each for each in listening if each.port == chip.port), None)
    if chip.virtual or address is None:
        return False
    ours, theirs = (set(getattr(each, "universes", ())) for each in (chip, source))
    if ours and theirs and ours.isdisjoint(theirs):
        return False
    card = getattr(source, "interface", None)
    if chip.host is None:
        return bool(getattr(source, "joins", False)) and not _apart(card, chip.card)
    name = chip.host.name
    if name in ("localhost", "localhost.localdomain"):
        name = "127.0.0.1"
    if not address.wildcard:
        return name == address.host
    if not card:
        return is_this_machine(name)
    # An input on one interface may not hear a broadcast, so only this machine's addresses count.
    return name.startswith("127.") or any(each.named(name) for each in interfaces.cards())


def _apart(one: str | None, other: str | None) -> bool:
    """Whether both interfaces are given, and are different network cards."""
    if not (one and other) or one == other:
        return False
    return not any(card.named(one) and card.named(other) for card in interfaces.cards())
