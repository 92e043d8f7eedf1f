"""The three ways in which things go wrong: the config, the host, and data from a sender."""


class ConfigError(Exception):
    """A config was refused. Each fault reads `FILE:LINE: what is wrong, and what is right`."""

    def __init__(self, faults: list[str]) -> None:
        super().__init__("\n".join(faults))
        self.faults = faults


class SettingError(ValueError):
    """Raised by a settings model whose keys disagree, to point at the line of one of them."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class HostError(Exception):
    """This machine cannot do what the config asks. The message holds the fix."""

    _faults: tuple[str, ...] = ()

    @classmethod
    def of_all(cls, faults: list[str]) -> "HostError":
        error = cls("\n".join(faults))
        error._faults = tuple(faults)
        return error

    @property
    def faults(self) -> list[str]:
        """Each is shown on a line of its own, as those of a ConfigError are."""
        return list(self._faults) or [str(self)]


class Drop(Exception):
    """Raised by a parser for data that it refuses.

    The reason becomes a metric label: a fixed snake_case word, never text from the network.
    """

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason
