"""A picture input as the page draws it. The picture may be someone's desktop, so it is guarded."""

import base64
from typing import Any

from ledbridge.inputs.base import Input
from ledbridge.inputs.picture.input import PictureInput
from ledbridge.pixels.pictures import tone
from ledbridge.pixels.pictures.crop import NO_CROP
from ledbridge.pixels.pictures.picture import grid_places, sample_array, spread
from ledbridge.web.access import Refused

LONGEST_SIDE = 128


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _picture_input(source: Input[Any]) -> PictureInput:
    if not isinstance(source, PictureInput):
        raise Refused(404, "that is not a picture input")
    return source


def zones(source: Input[Any]) -> dict[str, Any]:
    """What anyone may see: where the zones are, their colours, and the crop."""
    source = _picture_input(source)
    frame = source.canvas.frame
    picture = source.picture
    width, height = (picture.width, picture.height) if picture else (16, 9)
    (left, right), (top, bottom) = source.crop if picture else NO_CROP
    return {
        "zones": _text(source.zone_edges),
        "rgb": _text(frame.pixels.tobytes()) if frame else None,
        "aspect": width / height,
        "crop": [left / width, right / width, top / height, bottom / height],
    }


def thumbnail(source: Input[Any]) -> dict[str, Any]:
    source = _picture_input(source)
    if (picture := source.picture) is None:
        return {"rgb": None}
    scale = min(LONGEST_SIDE / max(picture.width, picture.height), 1)
    xs, ys = (spread(max(round(size * scale), 1), size) for size in (picture.width, picture.height))
    curve = source.curve
    samples = sample_array(picture, grid_places(xs, ys), bool(curve)).reshape(3, -1)
    levels = tone.levels_of(tone.light_of(samples, curve), curve) if curve else samples
    return {"width": len(xs), "height": len(ys), "rgb": _text(tone.finish(levels, 1).tobytes())}
