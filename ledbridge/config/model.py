"""A valid config, and the types that it can name."""

import os
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from pydantic import Field, SecretStr

from ledbridge import inputs, outputs
from ledbridge.config.hyperion import HyperionSettings
from ledbridge.config.mqtt import MqttSettings
from ledbridge.config.registry import Registry
from ledbridge.config.supplies import SupplySettings
from ledbridge.ground.errors import SettingError
from ledbridge.ground.files import beside_config
from ledbridge.ground.settings import Claim, Settings
from ledbridge.ground.values import DEFAULT_WEB, TOKEN_VARIABLE, Fps, Listen, Parsed, parse_path
from ledbridge.inputs.base import CanvasSettings, vet_input
from ledbridge.outputs.base import VIRTUAL, Chip, vet_chip
from ledbridge.pixels.router import Route
from ledbridge.timetable.place import PlaceSettings

FORMAT_VERSION = 1

INPUTS = Registry("ledbridge.inputs", inputs.BUILT_IN, vet_input, inputs.YIELDING)
OUTPUTS = Registry("ledbridge.outputs", outputs.BUILT_IN, vet_chip)


def _token(value: object) -> SecretStr:
    if isinstance(value, str) and value and all("!" <= letter <= "~" for letter in value):
        return SecretStr(value)
    # A SettingError's message stands alone, so the value is not repeated in it.
    raise SettingError("token", "token must be ASCII letters, digits and signs, with no spaces")


def _version(value: object) -> int:
    if str(value) != str(FORMAT_VERSION):
        raise ValueError(
            f"this ledbridge reads version {FORMAT_VERSION}; a later one needs an upgrade"
        )
    return FORMAT_VERSION


def _state_file(value: object) -> str:
    return beside_config(parse_path(value))


class WebSettings(Settings):
    has_secret = True

    listen: Listen = Field(DEFAULT_WEB, description="HOST:PORT, or a port on every interface")
    token: Annotated[SecretStr, Parsed(_token, {"type": "string"})] | None = Field(
        None, description=f"What a change must carry; ${TOKEN_VARIABLE}"
    )

    @property
    def secret(self) -> str | None:
        if self.token:
            return self.token.get_secret_value()
        return os.environ.get(TOKEN_VARIABLE, "").strip() or None

    def claims(self) -> list[Claim]:
        return [Claim("listen", "TCP", self.listen)]


class TopLevel(Settings):
    version: Annotated[int, Parsed(_version, {"const": FORMAT_VERSION})] = Field(
        FORMAT_VERSION, description="The format of this file"
    )
    fps: Fps = Field(60.0, description="Frames a second, for outputs that do not say")
    web: Any = None
    inputs: Any = None
    outputs: Any = None
    routes: Any = None
    supplies: Any = None
    mqtt: Any = None
    hyperion: Any = None
    place: Any = None
    state_file: Annotated[str, Parsed(_state_file, {"type": "string"})] | None = Field(
        None, description="Where the controls are kept through a restart"
    )


@dataclass(frozen=True)
class Config:
    inputs: dict[str, CanvasSettings]
    outputs: dict[str, Chip]
    routes: list[Route]
    web: WebSettings | None
    warnings: list[str] = field(default_factory=list)
    supplies: dict[str, SupplySettings] = field(default_factory=dict)
    mqtt: MqttSettings | None = None
    state_file: str | None = None
    is_virtual: bool = False
    hyperion: HyperionSettings | None = None
    place: PlaceSettings | None = None

    @property
    def token(self) -> str | None:
        """What a change must carry. One in the environment counts even with `web: false`."""
        return (self.web or WebSettings.model_construct()).secret

    def parts(self) -> list[tuple[str, Settings]]:
        """Every block that claims ports or files, with its name."""
        services = ("web", self.web), ("hyperion", self.hyperion)
        present = [(name, settings) for name, settings in services if settings]
        return [*self.outputs.items(), *self.inputs.items(), *present]

    def picture_inputs(self) -> list[str]:
        return [name for name, settings in self.inputs.items() if settings.type == "picture"]

    def hyperion_instances(self) -> list[str]:
        """The outputs, and the lights that it names, by their numbers in Hyperion's API."""
        pictures = set(self.picture_inputs())
        lit = {route.output for route in self.routes if route.input in pictures}
        return self.hyperion.in_order(self.outputs, lit) if self.hyperion else []

    def virtual(self) -> "Config":
        """A copy of this config with no device for any output or relay."""
        change = {"device": VIRTUAL}
        chips = {name: chip.model_copy(update=change) for name, chip in self.outputs.items()}
        return replace(self, outputs=chips, is_virtual=True)
