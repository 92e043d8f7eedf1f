"""A light: an input with an output's controls, which its routes lay anywhere.

The controls draw its looks and fade them, so there is nothing to listen to here.
"""

import math

from pydantic import Field

from ledbridge.ground.errors import SettingError
from ledbridge.ground.values import PixelCount, Timeout
from ledbridge.inputs.base import CanvasSettings, Input


class LightSettings(CanvasSettings):
    is_light = True

    pixels: PixelCount = Field(description="The length of the light")
    timeout: Timeout = Field(math.inf, description="A light never times out")

    def model_post_init(self, context: object) -> None:
        if self.timeout != math.inf:
            raise SettingError("timeout", "a light stays as it was switched; leave timeout out")

    @property
    def size(self) -> int:
        return self.pixels


class LightInput(Input[LightSettings]):
    Settings = LightSettings

    def open(self) -> None:
        """It has no port."""

    def close(self) -> None:
        """It has no port."""
