"""What every input has: a canvas, a timeout, counters and notices."""

import functools
import inspect
import math
import numbers
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, ClassVar, Generic, Literal, NamedTuple, Protocol, TypeVar

from pydantic import Field

from ledbridge.ground.clock import Alarm, Reactor
from ledbridge.ground.controlled import Controlled
from ledbridge.ground.log import log
from ledbridge.ground.notices import Notices
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import PixelCount, Timeout
from ledbridge.pixels.canvas import Canvas, Draft, Mask
from ledbridge.pixels.scaling import Shape

DROP_LOG_SECONDS = 300.0
DROP_REASONS = 32
SENDERS_LISTED = 16
SENDER_SECONDS = 60.0
_COMEBACK_SECONDS = 2.0
_TIMEOUT_MARGIN = 1.5  # The timeout that a hint suggests is this many times the silence.
TIMEOUT_HELP = "The seconds that the last look stays after the sender falls silent, or never"


class CanvasSettings(Controlled):
    """The least that the bridge needs to know of an input."""

    # If this is set, a serpentine route's runs are columns, not rows.
    upright: ClassVar[bool] = False
    is_light: ClassVar[bool] = False  # A light has an output's controls, and cannot be muted.
    is_show: ClassVar[bool] = False

    type: str
    timeout: Timeout = Field(2.5, description=TIMEOUT_HELP)

    @property
    @abstractmethod
    def size(self) -> int:
        """The canvas's length in pixels."""

    @property
    def channels(self) -> int:
        return 3

    @property
    def canvas_shape(self) -> Shape | None:
        """The columns and rows, if the canvas is known to be a picture."""
        return None

    def locate(self, pixel: int) -> str | None:
        """Where a sender puts this pixel, in the protocol's own words."""
        return None


class FormatSettings(CanvasSettings):
    format: Literal["rgb", "rgbw"] = Field("rgb", description="The channels of a pixel")

    @property
    def channels(self) -> int:
        return len(self.format)


class InputSettings(FormatSettings):
    """The keys of an input whose length is given as `pixels`."""

    pixels: PixelCount = Field(description="The length of the canvas")

    @property
    def size(self) -> int:
        return self.pixels


class SenderInfo(NamedTuple):
    address: str
    heard: float
    name: str = ""
    priority: int | None = None


class Listener(Protocol):
    """Whatever a reload starts or stops because it holds ports or files."""

    @property
    def name(self) -> str: ...
    @property
    def settings(self) -> Settings: ...
    def start(self) -> None: ...
    async def stop(self) -> None: ...


class Retuning(NamedTuple):
    """How an input takes other settings with its clients still connected."""

    finish: Callable[[], None]  # It is called once the reload can no longer fail.
    opening: Sequence[Listener] = ()
    closing: Sequence[Listener] = ()


SettingsT = TypeVar("SettingsT", bound=CanvasSettings)


class Input(ABC, Generic[SettingsT]):
    """One protocol feeding one canvas. Everything here runs on the reactor's thread."""

    Settings: ClassVar[type[CanvasSettings]] = InputSettings
    hdr: bool | None = None  # It is None for an input that has no HDR switch.
    # An input that sets this has connections, and is retuned at a reload so that they stay.
    keeps_clients: ClassVar[bool] = False

    def __init__(self, name: str, settings: SettingsT, reactor: Reactor) -> None:
        self.name = name
        self.settings = settings
        self.reactor = reactor
        self.look_seconds = settings.timeout  # The latest look lasts for this long.
        self.canvas = Canvas(settings.size, settings.channels)
        self.notices = Notices(name, reactor.seconds)
        self.packets = 0
        self.drops: Counter[str] = Counter()
        self.last_heard: float | None = None
        self._senders: dict[str, float] = {}
        self._drop_logged = -math.inf
        self._alarms: list[Alarm] = []
        self._expires = math.inf
        self._comebacks = 0
        self._came_back_at = -math.inf
        self._expiry = self.alarm(self._check_expiry)

    @property
    def has_a_beat(self) -> bool:
        """Whether a strip's clock may lock to its frames. A pattern follows its strips instead."""
        return self.last_heard is not None

    @abstractmethod
    def open(self) -> None:
        """Start listening, or raise HostError. It may be called again after `close`."""

    @abstractmethod
    def close(self) -> Awaitable[None] | None:
        """Let go of every socket, file and timer."""

    def show(self, levels: bytes, driven: Mask | None = None, timeout: float | None = None) -> None:
        """Publish a whole frame, from pixel 0. It lasts for `timeout`, or else the config's."""
        seconds = self.settings.timeout if timeout is None else self._look_seconds_for(timeout)
        self.canvas.publish(levels, driven)
        self.look_seconds = seconds
        self._expires = self.reactor.seconds() + self.look_seconds
        self._expiry.ring_by(self._expires)

    def show_draft(self, draft: Draft) -> None:
        if draft.driven.any():
            self.show(draft.pixels.tobytes(), draft.driven)
        else:
            self.canvas.clear()

    def release(self) -> None:
        """Stop driving any pixel, as at a timeout. Extend this to forget state too."""
        self._expires = math.inf
        self.canvas.clear()

    def heard(self, address: str) -> None:
        """Count one good message."""
        self.packets += 1
        address = str(address)  # A plugin may pass anything, and the status must stay JSON.
        if address not in self._senders and len(self._senders) >= SENDERS_LISTED:
            del self._senders[min(self._senders, key=self._senders.__getitem__)]
        self.last_heard = now = self.reactor.seconds()
        silence = now - self._senders.get(address, now)
        if silence > self.look_seconds > 0:
            self.came_back(address, silence)
        self._senders[address] = now

    def came_back(self, address: str, silence: float) -> None:
        """A sender is heard again, after its look had timed out."""
        now = self.reactor.seconds()
        timeout = self.look_seconds
        if now - self._came_back_at < timeout:  # This is another universe of the same frame.
            return
        was_brief = silence <= 2 * timeout + _COMEBACK_SECONDS
        follows_another = now - self._came_back_at <= max(SENDER_SECONDS, 2 * silence)
        if not was_brief:
            self._comebacks = 0
        elif follows_another:
            self._comebacks += 1
        else:
            self._comebacks = 1
        self._came_back_at = now
        if self._comebacks > 1:
            self.notices.hint(
                "timeout",
                f"{address} keeps coming back after {silence:.1f} s of silence, so its look times "
                f"out and the strip blinks; set timeout: {math.ceil(_TIMEOUT_MARGIN * silence)}",
            )

    def drop(self, reason: str, address: str = "", count: int = 1) -> None:
        """Count one refused message."""
        reason = str(reason)
        known = reason in self.drops or len(self.drops) < DROP_REASONS
        self.drops[reason if known else "other"] += count
        if (now := self.reactor.seconds()) >= self._drop_logged + DROP_LOG_SECONDS:
            self._drop_logged = now
            counts = ", ".join(f"{why} {total}" for why, total in self.drops.most_common())
            origin = f" from {address}" if address else ""
            log.warning("%s: dropped data%s (so far: %s)", self.name, origin, counts)

    def crashed(self, error: Exception, address: str) -> None:
        """Count and report a bug in a parser, which costs one message and not the listener."""
        self.drop("internal_error", address)
        _report_bug(self, error)

    def set_hdr(self, hdr: bool | None) -> None:
        """Switch HDR on or off, if the input has that switch. None restores the config's value."""

    def senders(self) -> list[SenderInfo]:
        since = self.reactor.seconds() - SENDER_SECONDS
        return [SenderInfo(*each) for each in self._senders.items() if each[1] > since]

    def details(self) -> dict[str, Any]:
        """Whatever else the status should show."""
        return {}

    def retuning(self, name: str, settings: SettingsT) -> Retuning | None:
        """How to take other settings of its own type, or None if they need a new input."""
        if self.keeps_clients and _listen_alike(self.settings, settings):
            return Retuning(lambda: self.retune(name, settings))
        return None

    def retune(self, name: str, settings: SettingsT) -> None:
        """Extend this to carry a protocol's state over, and to show it on a new canvas."""
        self.name = self.notices.subject = name
        self.settings = settings
        self.look_seconds = settings.timeout
        self.fit_canvas()
        if self.canvas.has_frame:
            self._expires = self.reactor.seconds() + settings.timeout
            self._expiry.ring_by(self._expires)

    def fit_canvas(self) -> bool:
        """Replace the canvas if the settings ask for another shape. Returns whether it did."""
        shape = self.settings.size, self.settings.channels
        if shape == (self.canvas.size, self.canvas.channels):
            return False
        self.canvas = Canvas(*shape)
        return True

    def alarm(self, ring: Callable[[], None]) -> Alarm:
        """An alarm that is silent while the input is stopped, and rings once when it starts."""
        self._alarms.append(Alarm(self.reactor, functools.partial(guarded, self, ring)))
        return self._alarms[-1]

    def start(self) -> None:
        self.open()
        for alarm in self._alarms:
            alarm.ring_by(self.reactor.seconds())

    async def stop(self) -> None:
        try:
            if inspect.isawaitable(closing := self.close()):
                await closing
        finally:
            for alarm in self._alarms:
                alarm.cancel()

    def _look_seconds_for(self, timeout: object) -> float:
        if isinstance(timeout, numbers.Real) and float(timeout) >= 0:
            return float(timeout) or self.settings.timeout
        raise ValueError(f"show() takes a timeout in seconds, or None, but got {timeout!r}")

    def _check_expiry(self) -> None:
        if self.reactor.seconds() >= self._expires:
            try:
                self.release()
            except Exception:
                Input.release(self)  # The look must end, even if a plugin's own part fails.
                raise
        else:
            self._expiry.ring_by(self._expires)


ResultT = TypeVar("ResultT")


def guarded(source: Input[Any], call: Callable[..., ResultT], *arguments: Any) -> ResultT | None:
    """Run code that a plugin may have replaced. If it raises, that input gets a notice."""
    try:
        return call(*arguments)
    except (Exception, SystemExit) as error:
        _report_bug(source, error)
        return None


def _report_bug(source: Input[Any], error: BaseException) -> None:
    source.notices.hint("bug", f"please report this bug in type {source.settings.type}: {error!r}")


def _listen_alike(one: Settings, other: Settings) -> bool:
    """Whether both let the same clients in, at the same places and speed."""
    return one.claims() == other.claims() and all(
        getattr(one, key, None) == getattr(other, key, None) for key in ("allow", "baud")
    )


def vet_input(candidate: Any) -> None:
    if not (isinstance(candidate, type) and issubclass(candidate, Input)):
        raise TypeError("it is not a subclass of ledbridge.plugin.Input")
    if missing := sorted(candidate.__abstractmethods__):
        raise TypeError(f"it does not define {' and '.join(missing)}")
    if not issubclass(candidate.Settings, CanvasSettings):
        raise TypeError("its Settings is not a subclass of ledbridge.plugin.InputSettings")
    candidate.Settings.model_rebuild()
