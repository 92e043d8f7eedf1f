"""What a grabber or a remote that looks for a Hyperion is told by mDNS, and the bridge's id."""

import socket
import uuid

from ledbridge.config.hyperion import HyperionSettings
from ledbridge.config.model import Config
from ledbridge.ground.values import Address
from ledbridge.hyperion.commands import API_VERSION
from ledbridge.net.announcement import Announcement
from ledbridge.net.interfaces import hardware_address

_PICTURE_KINDS = {"listen": "_hyperiond-flatbuf._tcp", "protobuf": "_hyperiond-protobuf._tcp"}
_API_KIND = "_hyperiond-json._tcp"


def server_id(settings: HyperionSettings) -> str:
    """It comes from the machine and the port, so it outlasts a restart with no file."""
    machine = hardware_address() or socket.gethostname()
    return str(uuid.uuid5(uuid.NAMESPACE_URL, f"ledbridge:{machine}:{settings.listen.port}"))


def announcements(settings: HyperionSettings, config: Config) -> list[Announcement]:
    if not settings.announce:
        return []
    own_id = server_id(settings)
    pictures = config.picture_inputs()
    # openHAB passes over a name with no @ in it.
    machine = f"@{socket.gethostname().partition('.')[0]}"
    found = []

    def announce(kind: str, name: str, address: Address | str | None, identity: str) -> None:
        if isinstance(address, Address) and not address.loopback:
            properties = ("id", identity), ("version", API_VERSION)
            found.append(Announcement(kind, name, address, properties))

    announce(_API_KIND, f"ledbridge{machine}", settings.tcp_address, own_id)
    for name in pictures:
        label = f"ledbridge{machine}"
        identity = own_id
        if len(pictures) > 1:
            # A grabber merges whatever it finds under one id.
            label = f"{label} {name}"
            identity = str(uuid.uuid5(uuid.UUID(own_id), name))
        for claim in config.inputs[name].claims():
            announce(_PICTURE_KINDS[claim.key], label, claim.what, identity)
    return found
