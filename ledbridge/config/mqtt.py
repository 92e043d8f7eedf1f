"""The keys of `mqtt`."""

import os
import re
import unicodedata
import zlib
from typing import Annotated

from pydantic import Field, SecretStr

from ledbridge.ground.errors import SettingError
from ledbridge.ground.files import beside_config
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import SWITCH, Address, HostName, Parsed, parse_host, parse_path

PASSWORD_VARIABLE = "LEDBRIDGE_MQTT_PASSWORD"
PORT = 1883
TLS_PORT = 8883
DISCOVERY_PREFIX = "homeassistant"
_MAX_STRING_BYTES = 65_535  # MQTT gives a string's length in two bytes.
_MAX_TEXT_LENGTH = 200


def slug(name: str) -> str:
    """A word for topics and ids. Names that look different never have the same one."""
    name = unicodedata.normalize("NFD", name)
    if re.fullmatch(r"[A-Za-z0-9_-]+", name):
        return name
    plain = re.sub(r"[^a-z0-9-]+", "_", name.encode("ascii", "ignore").decode().lower()).strip("_")
    return f"{plain}_{zlib.crc32(name.encode(errors='replace')):08x}".lstrip("_")


def _host(value: object) -> HostName:
    if "@" in str(value):
        # The value may hold a password, and a SettingError's message does not repeat it.
        raise SettingError(
            "host", "host is the broker alone; give username and password their keys"
        )
    return parse_host(value)


def _password(value: object) -> SecretStr:
    if isinstance(value, str) and 0 < len(value.encode(errors="replace")) <= _MAX_STRING_BYTES:
        return SecretStr(value)
    raise SettingError("password", "password must be one piece of text; put it in quotes")


def _tls(value: object) -> bool | str:
    if (switch := SWITCH.get(str(value).strip().lower())) is not None:
        return switch
    import ssl

    try:
        path = beside_config(parse_path(value))
        if not os.path.isfile(path):
            raise ValueError
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except (OSError, ValueError):
        raise ValueError("must be true, false, or a readable PEM file of the broker's CA") from None
    return path


def _text(value: object) -> str:
    if (
        isinstance(value, str)
        and value.isprintable()
        and 0 < len(value.strip()) <= _MAX_TEXT_LENGTH
    ):
        return value.strip()
    raise ValueError(f"must be 1 to {_MAX_TEXT_LENGTH} printable characters")


def _topic(value: object) -> str:
    topic = _text(value).strip("/")
    if not topic or re.search(r"[+#]|^\$", topic):
        raise ValueError("must be a topic with no + or #, such as home/lights")
    return topic


_STRING = {"type": "string"}


class MqttSettings(Settings):
    has_secret = True

    host: Annotated[HostName, Parsed(_host, _STRING)] = Field(
        description="The broker: HOST or HOST:PORT"
    )
    username: Annotated[str, Parsed(_text, _STRING)] | None = None
    password: Annotated[SecretStr, Parsed(_password, _STRING)] | None = Field(
        None, description=f"${PASSWORD_VARIABLE}"
    )
    tls: Annotated[bool | str, Parsed(_tls, {"type": ["boolean", "string"]})] = Field(
        False, description="true for the system's CAs, or the file of the broker's own"
    )
    name: Annotated[str, Parsed(_text, _STRING)] = Field("ledbridge", description="Of the device")
    topic: Annotated[str, Parsed(_topic, _STRING)] | None = Field(
        None, description="What its topics start with; ledbridge/NAME"
    )
    discovery_prefix: Annotated[str, Parsed(_topic, _STRING)] = Field(
        DISCOVERY_PREFIX, description="Where Home Assistant looks for devices"
    )

    @property
    def secret(self) -> str | None:
        if self.password:
            return self.password.get_secret_value()
        return os.environ.get(PASSWORD_VARIABLE) or None

    @property
    def broker(self) -> Address:
        return Address(self.host.name, self.host.port or (TLS_PORT if self.tls else PORT))

    @property
    def prefix(self) -> str:
        return self.topic or f"ledbridge/{slug(self.name)}"

    @property
    def device_id(self) -> str:
        """The id comes from the config alone, so it outlasts a rebuilt container."""
        return f"ledbridge_{slug(self.topic or self.name)}"

    @property
    def config_topic(self) -> str:
        return f"{self.discovery_prefix}/device/{self.device_id}/config"

    @property
    def availability_topic(self) -> str:
        return f"{self.prefix}/availability"

    @property
    def birth_topics(self) -> list[str]:
        """Home Assistant's birth topic is a setting of its own, so it may not follow the prefix."""
        return sorted({f"{self.discovery_prefix}/status", f"{DISCOVERY_PREFIX}/status"})

    def warnings(self) -> list[tuple[str, str]]:
        if self.password and not self.username:
            return [("password", "a password is sent only with a username; add one")]
        return []

    def describe(self) -> list[str]:
        by_tls = " by TLS" if self.tls else ""
        return [f"{self.broker}{by_tls}, topics under {self.prefix}/"]
