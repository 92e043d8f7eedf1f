"""The keys of a supply, and of its relay."""

from typing import Annotated

from pydantic import Field

from ledbridge.ground.errors import SettingError
from ledbridge.ground.explain import block
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import OutputNames, Parsed, number

_MAX_GPIO_DIGITS = 5


def _line(value: object) -> str:
    name = str(value).strip() if isinstance(value, str | int) else ""
    if not name or not name.isprintable():
        raise ValueError("must be the name of a line, such as GPIO17")
    digits = name.upper().removeprefix("GPIO").strip()
    if digits.isdecimal() and len(digits) <= _MAX_GPIO_DIGITS:
        return f"GPIO{int(digits)}"
    return name


class RelaySettings(Settings):
    line: Annotated[str, Parsed(_line, {"type": ["string", "integer"]})] = Field(
        description="The name of a GPIO line, such as GPIO17"
    )
    active_low: bool = Field(False, description="A low level closes the relay")
    off_after: Annotated[float, number(0, 86_400, "seconds")] = Field(
        30.0, description="How long the strips are dark before it opens"
    )
    warm_up: Annotated[float, number(0, 60, "seconds")] = Field(
        0.3, description="How long the supply takes to come up"
    )


class SupplySettings(Settings):
    outputs: OutputNames = Field(description="The names of the outputs that it powers")
    max_milliamps: Annotated[float, number(1, 1e8, "milliamps")] | None = Field(
        None, description="The most that they draw together"
    )
    relay: Annotated[RelaySettings, block(RelaySettings)] | None = Field(
        None, description="Cuts the supply while its strips are dark"
    )

    def model_post_init(self, context: object) -> None:
        if not (self.max_milliamps or self.relay):
            raise SettingError("outputs", "it needs max_milliamps, a relay, or both")

    def describe(self) -> list[str]:
        lines = [f"at most {self.max_milliamps:.10g} mA"] if self.max_milliamps else []
        if relay := self.relay:
            level = "low" if relay.active_low else "high"
            opens = f"opens after {relay.off_after:g} s of dark"
            lines.append(f"a relay on {relay.line}, closed when {level}, {opens}")
        return lines
