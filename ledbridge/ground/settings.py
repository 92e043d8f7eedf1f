"""What every block of the config has in common."""

import os
from typing import Any, ClassVar, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator

from ledbridge.ground.values import Address


class Claim(NamedTuple):
    """A port or a file that only one part of the bridge can have."""

    key: str  # This config key asks for the port or the file.
    kind: Literal["UDP", "TCP", "file"]
    what: Address | str
    shared_by: str = ""  # Claims that give the same word here may share one address.

    def overlaps(self, other: "Claim") -> bool:
        mine, theirs = self.what, other.what
        if isinstance(mine, str) and isinstance(theirs, str):
            return os.path.realpath(mine) == os.path.realpath(theirs)
        if isinstance(mine, str) or isinstance(theirs, str) or self.kind != other.kind:
            return False
        if mine == theirs:
            return not self.shared_by or self.shared_by != other.shared_by
        return mine.port == theirs.port and (mine.wildcard or theirs.wildcard)


class Settings(BaseModel):
    """A block of the config. Fields are its keys."""

    has_secret: ClassVar[bool] = False

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _choices_in_any_case(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[info.field_name or ""].annotation
        if get_origin(annotation) is Literal and isinstance(value, str):
            choices = {str(choice).lower(): choice for choice in get_args(annotation)}
            return choices.get(value.strip().lower(), value)
        return value

    def claims(self) -> list[Claim]:
        return []

    def clashes_with(self, other: "Settings") -> bool:
        return any(mine.overlaps(theirs) for mine in self.claims() for theirs in other.claims())

    def warnings(self) -> list[tuple[str, str]]:
        """(key, message) for whatever will run, but probably not as the user meant."""
        return []

    def describe(self) -> list[str]:
        """Lines for `ledbridge check`."""
        return []

    def same_as(self, other: "Settings") -> bool:
        """Whether every value is equal, be it written or the default."""
        return type(self) is type(other) and dict(self) == dict(other)
