"""The keys of a picture input."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from ledbridge.ground.errors import SettingError
from ledbridge.ground.explain import block
from ledbridge.ground.settings import Claim
from ledbridge.ground.values import SWITCH, Address, Color, Parsed, Timeout, number, whole
from ledbridge.inputs.network import NetworkSettings
from ledbridge.pixels.pictures.crop import Margins
from ledbridge.pixels.pictures.layouts import ParsedLayout
from ledbridge.pixels.pictures.tone import Curve
from ledbridge.pixels.scaling import Shape
from ledbridge.protocols.pictures import flatbuffers, protobuf

_PORT = whole(1, 65535)


def _port_or_off(value: object) -> int:
    word = str(value).strip().lower()
    if SWITCH.get(word) is False:
        return 0
    try:
        return protobuf.PORT if word == "true" else _PORT.parse(value)
    except ValueError:
        raise ValueError("must be a port from 1 to 65535, or false") from None


class PictureSettings(NetworkSettings):
    default_port = flatbuffers.PORT
    transport = "TCP"

    layout: ParsedLayout = Field(
        description="Four counts of LEDs, a grid, a list of zones or a file"
    )
    protobuf: Annotated[
        int, Parsed(_port_or_off, {"anyOf": [_PORT.schema, {"type": "boolean"}]})
    ] = Field(protobuf.PORT, description="A second port on the same host, or false")
    crop_bars: bool = Field(True, description="Find black bars, and look past them")
    average: Literal["plain", "linear"] = Field("plain", description="On the bytes, or in light")
    saturation: Annotated[float, number(0, 10)] = Field(1.0, description="A factor")
    hdr: bool = Field(False, description="The picture is HDR, in BT.2020")
    hdr_curve: Curve = Field("pq", description="What hdr undoes")
    no_signal: bool = Field(False, description="A test card that is still for 5 s is no picture")
    still_timeout: Timeout = Field(
        math.inf, description="The seconds after which any still picture is none, or never"
    )
    black_level: Annotated[int, whole(0, 254)] = Field(
        0, description="A zone whose brightest channel is no higher is black"
    )
    backlight: Color | None = Field(None, description="While a picture shows, no channel is darker")
    crop: Annotated[Margins, block(Margins)] | None = Field(
        None, description="Shares to take off the left, right, top and bottom"
    )
    delay_ms: Annotated[float, number(0, 2000, "milliseconds")] = Field(
        0.0, description="How long the light waits for a slow TV"
    )
    # A config cannot set a timeout of 0, so that default means that each protocol's own is used.
    timeout: Timeout = Field(
        default_factory=float, description="The seconds of silence that end a look, or never"
    )

    @property
    def size(self) -> int:
        return len(self.layout.zones)

    @property
    def canvas_shape(self) -> Shape | None:
        return self.layout.grid

    @property
    def protobuf_address(self) -> Address | None:
        return Address(self.address.host, self.protobuf) if self.protobuf else None

    def model_post_init(self, context: object) -> None:
        if self.protobuf == self.address.port:
            raise SettingError(
                "listen", f"listen and protobuf both have port {self.protobuf}; change one of them"
            )

    def claims(self) -> list[Claim]:
        claims = super().claims()
        if address := self.protobuf_address:
            claims.append(Claim("protobuf", "TCP", address))
        return claims

    def warnings(self) -> list[tuple[str, str]]:
        return super().warnings() + [("layout", text) for text in self.layout.warnings]

    def locate(self, pixel: int) -> str:
        zone = self.layout.zones[pixel]
        across, down = f"{zone.hmin:.0%}-{zone.hmax:.0%}", f"{zone.vmin:.0%}-{zone.vmax:.0%}"
        return f"zone {pixel}, {across} across and {down} down"

    def describe(self) -> list[str]:
        second = f"; protobuf on port {self.protobuf}" if self.protobuf else ""
        return [
            f"{self._describe_listening(self.transport)}, for flatbuffers and PPM{second}",
            f"layout: {self.layout.description}",
            *(f"not taken from its file: {each}" for each in self.layout.untaken),
            f"pixel 0 is {self.locate(0)}",
            ", ".join(self._treatment()),
        ]

    def _treatment(self) -> Iterator[str]:
        yield f"{self.average} average"
        for side, share in self.crop or ():
            if share:
                yield f"{100 * share:g}% off the {side}"
        if self.crop_bars:
            yield "bars cropped"
        if self.hdr:
            yield f"HDR by {self.hdr_curve.upper()}"
        if self.saturation != 1:
            yield f"saturation {self.saturation:g}"
        if self.black_level:
            yield f"black up to level {self.black_level}"
        if self.backlight:
            yield f"backlight #{bytes(self.backlight).hex()}"
        if self.delay_ms:
            yield f"{self.delay_ms:g} ms late"
        if self.no_signal:
            yield "a test card is no picture"
        if self.still_timeout < math.inf:
            yield f"no picture when still for {self.still_timeout:g} s"
