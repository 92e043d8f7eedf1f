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


def lines_of(error: ConfigError | HostError) -> list[str]:
    """Each line of either kind's message is one fault, and is shown by itself."""
    return str(error).split("\n")


def cause_of(error: BaseException) -> str:
    """Why something could not start."""
    return str(error) if isinstance(error, HostError) else f"cannot start: {error!r}"


class Drop(Exception):
    """Raised by a parser for data that it refuses.

    The reason becomes a metric label: a fixed snake_case word, never text from the network.
    """

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason
