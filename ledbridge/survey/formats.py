"""Whether a sender's pixels are RGB or RGBW, where its packets do not say.

xLights and FPP give DDP no data type, and universes and raw UDP have none to give. So the length of
a frame is compared with the strips that it is for, and the user is told what was assumed.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ledbridge.survey.senders import HeardSender

_FULL_UNIVERSE = 512


class Target(NamedTuple):
    """A strip or a board that the senders are for."""

    pixels: int | None  # With None, the user has yet to say.
    has_white: bool


def assume(senders: Iterable[HeardSender], targets: Sequence[Target]) -> None:
    """Give each sender that names no format its `channels`, and the `assumption` behind them."""
    any_white = any(target.has_white for target in targets)
    for sender in senders:
        if sender.names_its_format or not any(sender.lengths.values()):
            continue
        is_rgbw = _is_rgbw(sender, targets)
        sender.channels = 4 if is_rgbw else 3
        if is_rgbw or any_white or sender.kind == "ddp":
            fix = "remove format from" if is_rgbw else "write format: rgbw in"
            sender.assumption = (
                f"{sender.kind} from {sender.host} does not name its format, so its "
                f"{sender.frame_bytes} channels are assumed to be {'RGBW' if is_rgbw else 'RGB'}. "
                f"If colours are wrong, {fix} its input, and correct its length."
            )


def _is_rgbw(sender: HeardSender, targets: Sequence[Target]) -> bool:
    size = sender.frame_bytes
    total = sum(target.pixels or 0 for target in targets)
    whites = [target.pixels or 0 for target in targets if target.has_white]
    fills_all = bool(whites) and size == 4 * total
    if sender.has_universes:
        # A desk pads its universes, so only an exact fit says anything.
        *full, _ = (sender.lengths[universe] for universe in sorted(sender.lengths))
        return fills_all and all(length == _FULL_UNIVERSE for length in full)
    if size % 4 or size == 3 * total:
        return False
    if fills_all or size % 3:
        return True
    # The frame is whole pixels either way, so it may be a show for just some of the boards.
    fits_as_rgb = any(target.pixels == size // 3 for target in targets)
    return size // 4 in (*whites, sum(whites)) and not fits_as_rgb
