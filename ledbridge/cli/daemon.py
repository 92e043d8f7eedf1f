"""The process around a bridge: the reactor, signals, reloads and the log."""

import functools
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from twisted.internet import defer
from twisted.internet.protocol import Factory
from twisted.logger import LogLevel, formatEvent, globalLogBeginner
from twisted.python.failure import Failure

from ledbridge import __version__
from ledbridge.bridge import Bridge
from ledbridge.cli import systemd
from ledbridge.cli.last_resort import STOP_SIGNALS, LastResort
from ledbridge.config.model import Config
from ledbridge.ground.errors import ConfigError, HostError, lines_of
from ledbridge.ground.log import log
from ledbridge.listeners import STOPPING
from ledbridge.net.reactor import install
from ledbridge.net.tcp import TcpListener
from ledbridge.services import Service

_LOCAL_CLIENTS = 16
_LAST_ANSWER_SECONDS = 0.02  # A reload that a stop has cut short is answered in this time.


class _OnDemand(Factory):
    """Makes the real factory for the first client, so that until then it costs no import."""

    def __init__(self, make: Callable[[], Factory]) -> None:
        self._made = functools.cache(make)

    def buildProtocol(self, addr: Any) -> Any:
        return self._made().buildProtocol(addr)


def _install_reactor() -> Any:
    if "twisted.internet.reactor" not in sys.modules:
        install()
    reactor: Any = sys.modules["twisted.internet.reactor"]
    # Twisted keeps time by the wall clock, and a Pi's jumps by days when NTP first answers.
    reactor.seconds = time.monotonic
    return reactor


class Daemon:
    def __init__(self, load: Callable[[], Config], path: str | None = None) -> None:
        self.reactor = _install_reactor()
        services = {"web": self._make_web, "mqtt": _make_mqtt, "hyperion": _make_hyperion}
        self.bridge = Bridge(self.reactor, services)
        self._load = load
        self._path = path
        self._lock = defer.DeferredLock()
        self._reading: defer.Deferred[Any] | None = None
        self._last_resort = LastResort(self.bridge.darken)
        self._stop_is_queued = False
        self._failure: Exception | None = None

    def run(self, when_ready: Callable[[], None] = lambda: None) -> None:
        """Returns after SIGTERM or SIGINT. Raises ConfigError or HostError if it cannot start."""
        config = self._load()
        globalLogBeginner.beginLoggingTo([self._observe], True, redirectStandardIO=False)  # type: ignore[list-item]
        # The renderer waits this long, at worst, for a reactor that is busy in Python.
        sys.setswitchinterval(0.001)
        self.reactor.callWhenRunning(self._in_turn, self._start, config, when_ready)
        self.reactor.run()
        if not self._stop_is_queued:  # A plugin has stopped the reactor.
            self.bridge.outlet.stop()
        if self._failure:
            raise self._failure

    def reload(self) -> "defer.Deferred[Exception | None]":
        """Fires with the reason why the config was refused, if it was. It never fails."""
        return self._in_turn(self._reload).addErrback(self._refuse)

    def stop(self) -> None:
        self.bridge.darken()
        if not self._stop_is_queued:
            self._stop_is_queued = True
            self._last_resort.begin_countdown()
            self._in_turn(self._stop)
            self._give_up_reading()

    def _stop_at_signal(self, *_: object) -> None:
        """The blackout does not wait for the reactor, which may be stuck."""
        self.bridge.darken()
        self.reactor.callFromThread(self.stop)

    def _in_turn(self, step: Callable[..., Any], *arguments: Any) -> "defer.Deferred[Any]":
        return self._lock.run(lambda: defer.ensureDeferred(step(*arguments)))

    async def _start(self, config: Config, when_ready: Callable[[], None]) -> None:
        for number in STOP_SIGNALS:
            signal.signal(number, self._stop_at_signal)
        signal.signal(signal.SIGHUP, lambda *_: self.reactor.callFromThread(self.reload))
        self._last_resort.start()
        try:
            await self._apply(config)
            if self.bridge.is_stopping:
                return
            if sys.platform == "linux":
                name = f"ledbridge-control-{os.urandom(8).hex()}"
                TcpListener(self.reactor, name, _OnDemand(self._make_local), _LOCAL_CLIENTS)
            self.bridge.outlet.start()
            # Without this, each full collection would walk every imported module, mid-frame.
            gc.freeze()
            gc.enable()
            page = f"; page at http://{config.web.listen}/" if config.web else ""
            log.info("ledbridge %s ready: %s%s", __version__, _summary(config), page)
            systemd.notify("READY=1")
            self.bridge.monitor.on_review = lambda: systemd.notify("WATCHDOG=1")
            when_ready()
        except Exception as error:
            if not self.bridge.is_stopping:
                self._failure = error
            self.stop()

    async def _apply(self, config: Config) -> None:
        await self.bridge.apply(config)
        for warning in config.warnings:
            log.warning("%s", warning)

    async def _reload(self) -> None:
        if self.bridge.is_stopping:
            raise HostError(STOPPING)
        config = await self._load_on_a_thread()
        await self._apply(config)
        log.info("reloaded: %s", _summary(config))

    def _refuse(self, failure: Failure) -> Exception:
        error = failure.value
        if not isinstance(error, ConfigError | HostError):
            error = HostError(
                f"please report this bug in a reload: {error!r}. If the bridge now misbehaves, "
                "restart it."
            )
        for fault in lines_of(error):
            log.error("%s", fault)
        if not self.bridge.is_stopping:
            log.error("reload refused: the config from before runs on")
        self.bridge.refusal = lines_of(error)
        return error

    def _load_on_a_thread(self) -> "defer.Deferred[Config]":
        """Large maps take a while to read, and the inputs must go on meanwhile."""
        reading = self._reading = defer.Deferred()

        def settle(outcome: Config | Failure) -> None:
            if not reading.called:
                reading.callback(outcome)

        def load() -> None:
            try:
                self.reactor.callFromThread(settle, self._load())
            except BaseException:  # A plugin may even call sys.exit as it is imported.
                self.reactor.callFromThread(settle, Failure())

        threading.Thread(target=load, name="config", daemon=True).start()
        return reading

    def _give_up_reading(self) -> None:
        """A stop does not wait for a config, which may lie on a disk that hangs."""
        if self._reading is not None and not self._reading.called:
            self._reading.errback(HostError(STOPPING))

    async def _stop(self) -> None:
        systemd.notify("STOPPING=1")
        try:
            await self.bridge.stop()
        finally:
            self.reactor.callLater(_LAST_ANSWER_SECONDS, self.reactor.stop)
        if not self._failure:
            log.info("stopped")

    def _make_web(self, bridge: Bridge) -> Service:
        from ledbridge.web.service import PageService

        return PageService(bridge, self.reload)

    def _make_local(self) -> Factory:
        from ledbridge.web.local import LocalListener

        return LocalListener(self._path, self.bridge, self.reload).site

    def _observe(self, event: dict[str, Any]) -> None:
        """Of Twisted's own log, errors become one line, and the rest is left out."""
        if event["log_level"] >= LogLevel.error:
            failure = event.get("log_failure")
            what = repr(failure.value) if failure else formatEvent(event)
            self.bridge.notices.hint("bug", f"please report this bug: {what}")


# Each service is imported only when a config asks for it, as their libraries are large.


def _make_mqtt(bridge: Bridge) -> Service:
    from ledbridge.mqtt.service import MqttService

    return MqttService(bridge)


def _make_hyperion(bridge: Bridge) -> Service:
    from ledbridge.hyperion.service import HyperionService

    return HyperionService(bridge)


def _summary(config: Config) -> str:
    counts = (("input", config.inputs), ("output", config.outputs), ("route", config.routes))
    return ", ".join(
        f"1 {word}" if len(each) == 1 else f"{len(each)} {word}s" for word, each in counts
    )
