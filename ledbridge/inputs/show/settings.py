"""The keys of a show. Its files' headers are read with the config."""

import math
from typing import Annotated, Literal

from pydantic import Field

from ledbridge.ground.errors import SettingError
from ledbridge.ground.files import beside_config, parse_once
from ledbridge.ground.text import printable
from ledbridge.ground.values import MAX_PIXELS, Parsed, PixelCount, Timeout, parse_path, whole
from ledbridge.inputs.base import CanvasSettings
from ledbridge.inputs.show.reader import ShowFile, examine
from ledbridge.protocols.fseq import MOST_CHANNELS, BadShow

MOST_FILES = 256

_FIXES = {
    PermissionError: "let the bridge's user read it",
    FileNotFoundError: "put it in the config's folder, or give its whole path",
}


def _file(name: object) -> ShowFile:
    path = beside_config(str(name))
    try:
        return examine(path)
    except OSError as error:
        fix = _FIXES.get(type(error), "check its disk")
        raise ValueError(f"{printable(path)} cannot be read: {error.strerror}; {fix}") from None
    except BadShow as error:
        raise ValueError(f"{printable(path)} {error}") from None


def _files(value: object) -> tuple[ShowFile, ...]:
    names = [parse_path(each) for each in (value if isinstance(value, list | tuple) else [value])]
    if not 0 < len(names) <= MOST_FILES:
        raise ValueError(f"must name 1 to {MOST_FILES} files")
    files = []
    faults = {}
    for name in names:
        try:
            # A link may be pointed elsewhere, so each file is watched under the name it was given.
            files.append(parse_once(_file, name)._replace(path=beside_config(name)))
        except ValueError as error:
            faults[str(error)] = True
    if faults:
        raise SettingError("files", ". ".join(faults))
    return tuple(files)


_FILES_SCHEMA = {"type": ["string", "array"], "items": {"type": "string"}, "minItems": 1}


class ShowSettings(CanvasSettings):
    is_show = True

    files: Annotated[tuple[ShowFile, ...], Parsed(_files, _FILES_SCHEMA)] = Field(
        description="One FSEQ file, or a list that is played in turn"
    )
    start_channel: Annotated[int, whole(1, MOST_CHANNELS)] = Field(
        1, description="The show's channel of pixel 0"
    )
    pixels: PixelCount | None = Field(None, description="The rest of the longest file")
    format: Literal["rgb", "rgbw", "w"] = Field("rgb", description="The channels of a pixel")
    loop: bool = Field(True, description="With false, it plays once each time that it is enabled")
    timeout: Timeout = Field(math.inf, description="A show never times out")

    def model_post_init(self, context: object) -> None:
        if self.timeout != math.inf:
            raise SettingError("timeout", "a show has no sender; end it with when or loop: false")
        if self._rest < 1:
            text = (
                f"its files end at channel {self._last_channel}, so no {self.format} pixel starts "
                f"at channel {self.start_channel}; lower start_channel, or change format"
            )
            raise SettingError("start_channel", text)
        if self.size > MAX_PIXELS:
            text = f"its files hold more than {MAX_PIXELS} pixels; give its part with pixels"
            raise SettingError("pixels", text)

    @property
    def size(self) -> int:
        return self.pixels or self._rest

    @property
    def channels(self) -> int:
        return 4 if self.format == "rgbw" else 3

    @property
    def part(self) -> range:
        """Its channels of the show, counted from 0."""
        first = self.start_channel - 1
        return range(first, first + self.size * len(self.format))

    @property
    def milliseconds(self) -> int:
        return sum(each.header.milliseconds for each in self.files)

    @property
    def _last_channel(self) -> int:
        return max(each.header.channels for each in self.files)

    @property
    def _rest(self) -> int:
        return (self._last_channel - self.start_channel + 1) // len(self.format)

    def locate(self, pixel: int) -> str:
        return f"channel {self.start_channel + pixel * len(self.format)}"

    def warnings(self) -> list[tuple[str, str]]:
        part = self.part
        text = f"has none of the channels {_channels(part)}; check start_channel"
        return [
            ("files", f"{file.name} {text}")
            for file in self.files
            if not any(part.start < r.stop and r.start < part.stop for r in file.header.ranges)
        ]

    def describe(self) -> list[str]:
        playing = "in a loop" if self.loop else "once"
        lines = [f"channels {_channels(self.part)} as {self.format}, played {playing}"]
        for file in self.files:
            header = file.header
            minutes, seconds = divmod(header.milliseconds / 1000, 60)
            lines.append(
                f"{file.name}: {minutes:.0f} min {seconds:g} s, {header.frames} frames of "
                f"{header.step_ms} ms, {header.frame_bytes} channels "
                f"({', '.join(map(_channels, header.ranges))})"
            )
        return lines


def _channels(span: range) -> str:
    """People count channels from 1."""
    return f"{span.start + 1}-{span.stop}"
