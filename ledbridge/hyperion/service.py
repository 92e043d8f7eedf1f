"""Joins the commands to their two ports, counts what they do, and keeps subscribers up to date."""

import threading
from collections import Counter
from typing import Any

from ledbridge.bridge import Bridge
from ledbridge.config.hyperion import HyperionSettings
from ledbridge.controls.model import Changed
from ledbridge.ground.clock import Alarm, Reactor
from ledbridge.ground.notices import Notice, Notices
from ledbridge.ground.text import printable, quoted
from ledbridge.hyperion import messages, tcp
from ledbridge.hyperion.announcements import announcements, server_id
from ledbridge.hyperion.commands import Commands
from ledbridge.hyperion.http import RpcSite
from ledbridge.hyperion.messages import Message, RemoteRefusal, RemoteSession
from ledbridge.hyperion.owners import Owners
from ledbridge.inputs.base import Listener
from ledbridge.inputs.network import Gate
from ledbridge.net.announcer import Announcer
from ledbridge.net.http import CONNECTIONS
from ledbridge.net.port import PortSettings, TcpPort, ports_for
from ledbridge.net.tcp import TcpListener
from ledbridge.services import Service

NAME = "hyperion"

_SUBSCRIBERS = 128
_OF_ONE_HOST = 32
_UPDATE_SECONDS = 0.05  # A dragged slider makes at most one round of updates in this time.
_WATCH_SECONDS = 0.5  # Senders come and go with no word, so they are looked at this often.
_RENUMBERED_SECONDS = 3600.0
_TOKEN_FIX = "give it the token in web.token, or if it can carry none, use hyperion.allow instead"


class HyperionService(Service):
    """It has no effect until `take_settings`, so a refused reload leaves no trace of it."""

    def __init__(self, bridge: Bridge) -> None:
        self.reactor: Reactor = bridge.reactor
        self.notices = Notices(NAME, bridge.reactor.seconds)
        self.connections: set[tcp.LineConnection] = set()
        self._bridge = bridge
        self._made_at_the_start = bridge.is_starting
        self._commands: Commands | None = None
        self._gate = Gate(self, allow=())
        self._pinned: tuple[str, ...] | None = None
        self._requests = 0
        self._drops = Counter[str]()
        self._updates = Alarm(bridge.reactor, self._send_updates)
        self._announcer = Announcer(self.notices)

    def ports(self, settings: HyperionSettings, running: list[Listener]) -> list[Listener]:
        return ports_for(settings.claims(), running, self._port)

    def take_settings(self, settings: HyperionSettings) -> None:
        if self._commands is None:
            owners = Owners(self._bridge.controls, restored=self._made_at_the_start)
            self._commands = Commands(self._bridge, server_id(settings), owners, self.notices)
            self._bridge.controls.listeners.append(self._controls_changed)
        else:
            before = self._commands.instances.names
            self._commands.server_id = server_id(settings)
            self._commands.take_config()
            if settings.instances == self._pinned:
                self._hint_at_renumbering(before, self._commands.instances.names)
            else:
                self.notices.clear("renumbered")
        self._pinned = settings.instances
        self._gate = Gate(self, settings.allow)
        for connection in list(self.connections):
            if not self._gate.lists(connection.session.host):
                connection.abort()
        self._announcer.announce(announcements(settings, self._bridge.config))
        self._update_soon()

    def stop(self, for_good: bool) -> threading.Thread | None:
        """The thread ends once the announcements are withdrawn."""
        if self._commands:
            self._bridge.controls.listeners.remove(self._controls_changed)
        self._gate = Gate(self, allow=())
        for connection in list(self.connections):
            connection.abort()
        self._updates.cancel()
        return self._announcer.stop()

    def current_notices(self) -> list[Notice]:
        return self.notices.current()

    def report(self) -> dict[str, Any] | None:
        if self._commands is None:
            return None
        return {
            "id": self._commands.server_id,
            "instances": self._commands.instances.names,
            "clients": sum(each.is_open for each in self.connections),
            "subscribers": len(self._subscribers()),
            "requests": self._requests,
            "drops": dict(self._drops),
            "announced": self._announcer.announced,
        }

    # The two ports call these.

    def admits(self, host: str) -> bool:
        return self._commands is not None and self._gate.admits(host)

    def answer(self, data: bytes, session: RemoteSession) -> Message:
        assert self._commands
        request: Message = {}
        try:
            request = messages.parse(data)
            info = self._commands.obey(request, session)
        except RemoteRefusal as refusal:
            return self.refuse(refusal, session, request)
        self._requests += 1
        if session.subscriptions:
            self._update_soon()
        return messages.success(request, info)

    def refuse(
        self, refusal: RemoteRefusal, session: RemoteSession, request: Message | None = None
    ) -> Message:
        """Most remotes show their user no error, so the page does."""
        self.drop(refusal.reason)
        # Kodi switches the grabber of every instance at each film, which is nobody's mistake.
        if refusal.reason != "no_picture":
            name = messages.name_of(request or {})
            what = quoted(name) if name else "a request"
            why = _TOKEN_FIX if refusal.reason == "unauthorised" else refusal.text
            self.notices.hint(refusal.reason, f"{what} from {session.host} was refused: {why}")
        return messages.failure(request or {}, refusal)

    def drop(self, reason: str, address: str = "", count: int = 1) -> None:
        self._drops[reason] += count

    def has_room_for_a_subscriber(self, host: str) -> bool:
        """Home Assistant has a connection for each output, so each output makes room for one."""
        hosts = [each.session.host for each in self._subscribers()]
        outputs = len(self._bridge.config.hyperion_instances())
        return len(hosts) < _SUBSCRIBERS + outputs and hosts.count(host) < _OF_ONE_HOST + outputs

    def _port(self, settings: PortSettings) -> TcpPort:
        def listen() -> TcpListener:
            reactor = self.reactor
            address = settings.address
            key = settings.key
            if key == "listen":
                return TcpListener(reactor, address, RpcSite(self), CONNECTIONS, self.admits, key)
            lines = tcp.LineFactory(self)
            return tcp.LineListener(reactor, address, lines, tcp.CLIENTS, self.admits, key)

        return TcpPort(NAME, settings, listen)

    def _subscribers(self) -> list[tcp.LineConnection]:
        return [each for each in self.connections if each.session.subscriptions]

    def _controls_changed(self, changed: Changed) -> None:
        self._update_soon()

    def _update_soon(self) -> None:
        if self.connections:
            self._updates.ring_by(self.reactor.seconds() + _UPDATE_SECONDS)

    def _send_updates(self) -> None:
        assert self._commands
        instances = self._commands.instances
        subscribers = self._subscribers()
        listing = {"instance": instances.listing()}
        states: dict[int, Message] = {}
        for connection in subscribers:
            number = connection.session.watched
            if number not in states and number < len(instances.names):
                states[number] = listing | instances.state(instances.names[number])
            connection.tell(states.get(number, listing))
        if subscribers:
            self._updates.ring_by(self.reactor.seconds() + _WATCH_SECONDS)

    def _hint_at_renumbering(self, before: list[str], now: list[str]) -> None:
        for number, name in enumerate(now):
            if name in before and before.index(name) != number:
                text = (
                    f"{name} was instance {before.index(name)} and is now {number}, so a remote "
                    "may switch another strip; list the outputs in hyperion.instances"
                )
                self.notices.hint("renumbered", printable(text), _RENUMBERED_SECONDS)
                return
