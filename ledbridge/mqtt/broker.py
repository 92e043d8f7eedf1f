"""The connection to a broker, on paho's own thread: it resolves, connects, retries and may hang."""

import contextlib
import socket
import ssl
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from ledbridge.config.mqtt import PASSWORD_VARIABLE, MqttSettings
from ledbridge.net.resolver import Resolver, Unresolved, is_local

KEEP_ALIVE_SECONDS = 10
RETRY_SECONDS = 1, 5

_MESSAGE_SECONDS = 0.002  # a flood of commands then waits at the broker, and leaves the GIL alone
_NOT_AUTHORISED = 134, 135


class _Client(Client):
    """It finds a `.local` broker anew for each connection. TLS still checks the name in `host`."""

    resolver: Resolver

    def _create_socket_connection(self) -> socket.socket:
        if not is_local(self.host):
            try:
                return super()._create_socket_connection()
            except socket.gaierror as error:
                raise Unresolved(self.host, error.strerror or str(error)) from None
        *others, last = self.resolver.addresses()
        for address in others:
            with contextlib.suppress(OSError):
                return socket.create_connection((address, self.port), self.connect_timeout)
        return socket.create_connection((last, self.port), self.connect_timeout)


class Broker:
    """The callbacks run on its thread. `changed` gets None once connected, or else the cause."""

    def __init__(
        self,
        settings: MqttSettings,
        client_id: str,
        changed: Callable[[str | None], None],
        heard: Callable[[str, bytes, bool], None] = lambda *_: None,
    ) -> None:
        self._settings, self._changed, self._heard = settings, changed, heard
        self._refused = False
        self.client = client = _Client(CallbackAPIVersion.VERSION2, client_id)
        client.resolver = Resolver(settings.broker.host)
        client.suppress_exceptions = True
        client.reconnect_delay_set(*RETRY_SECONDS)
        if settings.username:
            client.username_pw_set(settings.username, settings.secret)
        if settings.tls:
            own = settings.tls if isinstance(settings.tls, str) else None
            client.tls_set_context(ssl.create_default_context(cafile=own))
        client.on_connect, client.on_connect_fail = self._answered, self._failed
        client.on_disconnect, client.on_message = self._lost, self._message

    def start(self) -> None:
        self.client.connect_async(*self._settings.broker, KEEP_ALIVE_SECONDS)
        self.client.loop_start()

    def stop(self) -> threading.Thread:
        """What has been published goes out first. The thread ends when that is done."""
        self._changed = lambda _: None
        self.client.disconnect()
        ending = threading.Thread(target=self._end, daemon=True)
        ending.start()
        return ending

    def _end(self) -> None:
        with contextlib.suppress(AttributeError):  # its thread ended just then
            self.client.loop_stop()

    def _say(self, cause: str) -> None:
        self._changed(f"the broker at {self._settings.broker} {cause}.")

    def _answered(self, client: Any, userdata: Any, flags: Any, reason: Any, *_: Any) -> None:
        self._refused = reason.is_failure
        if not reason.is_failure:
            self._changed(None)
        elif reason.value in _NOT_AUTHORISED:
            self._say(f"refuses this username or password. Check them, and {PASSWORD_VARIABLE}")
        else:
            self._say(f"refuses the connection: {reason}")

    def _failed(self, *_: Any) -> None:
        error = sys.exc_info()[1]  # paho calls this while it handles the error
        if isinstance(error, ssl.SSLCertVerificationError):
            fix = "Set tls to the file of its CA, and host to the name in it"
            self._say(f"has a certificate that is not trusted: {error.verify_message}. {fix}")
        elif self._settings.tls and isinstance(error, ssl.SSLError | ConnectionResetError):
            self._say("does not speak TLS on that port. Correct the port in host, or remove tls")
        elif isinstance(error, Unresolved):
            self._say(f"cannot be reached: {error}")
        else:
            cause = getattr(error, "strerror", None) or error
            self._say(f"cannot be reached: {cause}. Check that it runs, and its name and port")

    def _lost(self, client: Any, userdata: Any, flags: Any, reason: Any, *_: Any) -> None:
        if "keep alive" in str(reason).lower():
            self._say("does not answer. Restart it")
        elif not self._refused:
            self._say(
                "closed the connection. If that goes on, see whether it wants tls, or whether "
                "another bridge has the same name"
            )

    def _message(self, client: Any, userdata: Any, message: Any) -> None:
        self._heard(message.topic, message.payload, message.retain)
        time.sleep(_MESSAGE_SECONDS)


def trouble(settings: MqttSettings, seconds: float) -> str | None:
    """Connect once, for the doctor."""
    said: list[str | None] = []
    answered = threading.Event()

    def changed(cause: str | None) -> None:
        said.append(cause)
        answered.set()

    (broker := Broker(settings, f"{settings.device_id}_doctor", changed)).start()
    answered.wait(seconds)
    broker.stop().join(1)
    return said[0] if said else f"the broker at {settings.broker} does not answer."
