"""The connection to a broker, on paho's own thread: it resolves, connects, retries and may hang."""

import contextlib
import queue
import socket
import ssl
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from ledbridge.config.mqtt import PASSWORD_VARIABLE, MqttSettings
from ledbridge.net.resolver import Resolver, Unresolved, is_local

KEEP_ALIVE_SECONDS = 10
RETRY_SECONDS = 1, 5
PACKET_BYTES = 4 << 20  # The announcement of 256 outputs with long names must fit in this.

# This pause after each message makes a flood wait at the broker, and frees the GIL.
_MESSAGE_SECONDS = 0.002
_HANDOVER_SECONDS = 2.0
_LAST_WORDS_SECONDS = 0.8

# These are reason codes of MQTT 5, into which paho also translates those of 3.1.1.
_NOT_UNDERSTOOD = 129, 130, 132
_NOT_AUTHORISED = 134, 135
_KEEP_ALIVE_TIMEOUT = 141
_PACKET_TOO_LARGE = 149


def _tls_context(tls: bool | str) -> ssl.SSLContext:
    if not isinstance(tls, str):
        return ssl.create_default_context()
    context = ssl.create_default_context(cafile=tls)
    # Python 3.13 asks for extensions that a CA made by Mosquitto's manual does not have.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


class _Client(Client):
    """It finds a `.local` broker anew for each connection. TLS still checks the name in `host`."""

    resolver: Resolver
    predecessor: threading.Thread | None = None
    falling_back = False

    @property
    def speaks_5(self) -> bool:
        return self._protocol == MQTTProtocolVersion.MQTTv5

    def speak_5(self) -> None:
        self._protocol = MQTTProtocolVersion.MQTTv5

    def _reconnect_wait(self) -> None:
        """Each attempt begins with MQTT 5, and 3.1.1 follows at once if that is not understood."""
        if self.falling_back:
            self.falling_back = False
            self._protocol = MQTTProtocolVersion.MQTTv311
        else:
            super()._reconnect_wait()
            self.speak_5()

    def _create_socket_connection(self) -> socket.socket:
        if self.predecessor:
            # The last words of the connection before a reload must not undo this one's first.
            self.predecessor.join(_HANDOVER_SECONDS)
            self.predecessor = None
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
        caught_up: Callable[[int], None] = lambda _: None,
    ) -> None:
        self._settings = settings
        self._changed = changed
        self._heard = heard
        self._explained = self._accepted = False
        self.login_refused = False
        self.client = client = _Client(CallbackAPIVersion.VERSION2, client_id)
        client.resolver = Resolver(settings.broker.host)
        client.suppress_exceptions = True
        client.reconnect_delay_set(*RETRY_SECONDS)
        if settings.username:
            client.username_pw_set(settings.username, settings.secret)
        if settings.tls:
            client.tls_set_context(_tls_context(settings.tls))
        client.on_connect = self._answered
        client.on_connect_fail = self._failed
        client.on_disconnect = self._lost
        client.on_message = self._message
        client.on_pre_connect = self._connecting
        client.on_unsubscribe = lambda client, userdata, mark, *_: caught_up(mark)

    def start(self, after: threading.Thread | None = None) -> None:
        """`after` is what `stop` returned for the connection that this one replaces."""
        limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        limits.MaximumPacketSize = PACKET_BYTES
        self.client.predecessor = after
        self.client.speak_5()
        host, port = self._settings.broker
        self.client.connect_async(
            host, port, KEEP_ALIVE_SECONDS, clean_start=True, properties=limits
        )
        self.client.loop_start()

    def mark(self) -> int | None:
        """`caught_up` gets this number once the broker has read all that was sent before it."""
        # A broker acknowledges every UNSUBSCRIBE, even of a topic that was never subscribed to.
        return self.client.unsubscribe(f"{self._settings.prefix}/mark")[1]

    def stop(self) -> threading.Thread:
        """What has been published goes out first. The thread ends when that is done."""
        self._changed = lambda _: None
        self._heard = lambda *_: None
        ending = threading.Thread(target=self._end, daemon=True)
        ending.start()
        return ending

    def _end(self) -> None:
        # Closing with echoes unread resets the connection, and the broker then drops the rest.
        if self.client.is_connected():
            acknowledged: queue.SimpleQueue[int] = queue.SimpleQueue()
            self.client.on_unsubscribe = lambda client, userdata, mark, *_: acknowledged.put(mark)
            last = self.mark()
            with contextlib.suppress(queue.Empty):
                while acknowledged.get(timeout=_LAST_WORDS_SECONDS) != last:
                    pass
        self.client.disconnect()
        with contextlib.suppress(AttributeError):  # paho raises this if its thread has just ended.
            self.client.loop_stop()

    def _say(self, cause: str) -> None:
        self._changed(f"the broker at {self._settings.broker} {cause}.")

    def _connecting(self, *_: Any) -> None:
        self._explained = self._accepted = False

    def _answered(self, client: Any, userdata: Any, flags: Any, reason: Any, *_: Any) -> None:
        self._explained = reason.is_failure
        self._accepted = not reason.is_failure
        if self._accepted:
            self._changed(None)
        elif reason.value in _NOT_UNDERSTOOD and self.client.speaks_5:
            self.client.falling_back = True
        elif reason.value in _NOT_AUTHORISED:
            self.login_refused = True
            self._say(f"refuses this username or password. Check them, and {PASSWORD_VARIABLE}")
        else:
            self._say(f"refuses the connection: {reason}")

    def _failed(self, *_: Any) -> None:
        error = sys.exc_info()[1]  # This is called while paho handles the error.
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
        if self._explained:
            return
        self._explained = True  # A loss may be reported twice, and the first has the cause.
        if reason.value == _KEEP_ALIVE_TIMEOUT:
            self._say("does not answer. Restart it")
        elif reason.value == _PACKET_TOO_LARGE:
            self._say("finds the announcement too large. Raise its max_packet_size")
        elif not self._accepted and self.client.speaks_5:
            # Some old brokers hang up on MQTT 5 without a word.
            self.client.falling_back = True
        else:
            self._say(
                "closed the connection. If that goes on, see whether it wants tls, or whether "
                "another bridge has the same name"
            )

    def _message(self, client: Any, userdata: Any, message: Any) -> None:
        self._heard(message.topic, message.payload, message.retain)
        time.sleep(_MESSAGE_SECONDS)
