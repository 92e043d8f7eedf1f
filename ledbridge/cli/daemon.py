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

from twisted.internet import default, defer
from twisted.internet.protocol import Factory
from twisted.logger import LogLevel, formatEvent, globalLogBeginner

from ledbridge import __version__
from ledbridge.bridge import Bridge
from ledbridge.cli import systemd
from ledbridge.config.model import Config
from ledbridge.ground.errors import ConfigError, HostError, lines_of
from ledbridge.ground.log import log
from ledbridge.net.tcp import TcpListener
from ledbridge.services import Service

_LOCAL_CLIENTS = 16


class _OnDemand(Factory):
    """Makes the real factory for the first client, so that until then it costs no import."""

    def __init__(self, make: Callable[[], Factory]) -> None:
        self._made = functools.cache(make)

    def buildProtocol(self, addr: Any) -> Any:
        return self._made().buildProtocol(addr)


def _install_reactor() -> Any:
    if "twisted.internet.reactor" not in sys.modules:
        default.install()
    reactor: Any = sys.modules["twisted.internet.reactor"]
    # Twisted keeps time by the wall clock, and a Pi's jumps by days when NTP first answers.
    reactor.seconds = time.monotonic
    return reactor


class Daemon:
    def __init__(self, load: Callable[[], Config], path: str | None = None) -> None:
        self.reactor = _install_reactor()
        services = {"web": self._make_web, "mqtt": _make_mqtt, "hyperion": _make_hyperion}
        self.bridge = Bridge(self.reactor, services)
        self._load, self._path = load, path
        self._lock = defer.DeferredLock()
        self._stopping = False
        self._failure: Exception | None = None

    def run(self, when_ready: Callable[[], None] = lambda: None) -> None:
        """Returns after SIGTERM or SIGINT. Raises ConfigError or HostError if it cannot start."""
        config = self._load()
        globalLogBeginner.beginLoggingTo([self._observe], True, redirectStandardIO=False)  # type: ignore[list-item]
        # The renderer waits this long, at worst, for a reactor that is busy in Python.
        sys.setswitchinterval(0.001)
        self.reactor.callWhenRunning(self._in_turn, self._start, config, when_ready)
        self.reactor.run()
        if self._failure:
            raise self._failure

    def reload(self) -> "defer.Deferred[Exception | None]":
        """Fires with the reason why the config was refused, if it was."""
        return self._in_turn(self._reload)

    def stop(self) -> None:
        if not self._stopping:
            self._stopping = True
            self._in_turn(self._stop)

    def _in_turn(self, step: Callable[..., Any], *arguments: Any) -> "defer.Deferred[Any]":
        return self._lock.run(lambda: defer.ensureDeferred(step(*arguments)))

    async def _start(self, config: Config, when_ready: Callable[[], None]) -> None:
        actions: dict[int, Callable[[], object]] = {
            signal.SIGTERM: self.stop,
            signal.SIGINT: self.stop,
            signal.SIGHUP: self.reload,
        }
        for number in actions:
            signal.signal(number, lambda caught, _: self.reactor.callFromThread(actions[caught]))
        try:
            await self._apply(config)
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
            self._failure = error
            self.stop()

    async def _apply(self, config: Config) -> None:
        await self.bridge.apply(config)
        for warning in config.warnings:
            log.warning("%s", warning)

    async def _reload(self) -> Exception | None:
        if self._stopping:
            return HostError("the bridge is stopping")
        try:
            config = await self._load_on_a_thread()
            await self._apply(config)
        except (ConfigError, HostError) as error:
            for fault in lines_of(error):
                log.error("%s", fault)
            log.error("reload refused: the config from before runs on")
            self.bridge.refusal = lines_of(error)
            return error
        log.info("reloaded: %s", _summary(config))
        return None

    def _load_on_a_thread(self) -> "defer.Deferred[Config]":
        """Large maps take a while to read, and the inputs must go on meanwhile."""
        loaded: defer.Deferred[Config] = defer.Deferred()

        def load() -> None:
            try:
                self.reactor.callFromThread(loaded.callback, self._load())
            except Exception as error:
                self.reactor.callFromThread(loaded.errback, error)

        threading.Thread(target=load, name="config", daemon=True).start()
        return loaded

    async def _stop(self) -> None:
        systemd.notify("STOPPING=1")
        try:
            await self.bridge.stop()
        finally:
            self.reactor.stop()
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
