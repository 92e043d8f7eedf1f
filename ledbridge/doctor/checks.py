"""The examination of one config, part by part."""

import time
from collections.abc import Iterator

from ledbridge.bridge import host_problems
from ledbridge.config.checks import shared_buses
from ledbridge.config.model import Config
from ledbridge.doctor import devices, network, ports, pwm, shows, spi
from ledbridge.doctor.host import Finding, Host
from ledbridge.ground.settings import Settings
from ledbridge.inputs.base import CanvasSettings
from ledbridge.net import local
from ledbridge.outputs.base import Chip
from ledbridge.outputs.pwm import Pwm
from ledbridge.outputs.spi import FrameTooLarge, SpiChip
from ledbridge.timetable.words import present_time

_IN_USE = Finding("ok", "the running bridge has it, and reports no fault")
_FAILING = Finding("fault", "the running bridge has it, and reports a fault. Run ledbridge status.")
_IN_PART = Finding(
    "note", "cannot check all its ports, as the running bridge has only some. Reload."
)


def _refused_for_frame_size(chip: Chip) -> bool:
    try:
        chip.check_host()
    except Exception as error:
        return isinstance(error, FrameTooLarge)
    return False


class Examination:
    """Checks one config. What a bridge that already runs it has working is no fault."""

    def __init__(self, config: Config, path: str, host: Host, bridges: list[local.Running]) -> None:
        self._config = config
        self._path = path
        self._host = host
        wanted = {claim.what for _, settings in config.parts() for claim in settings.claims()}
        self._ours = [
            bridge
            for bridge in bridges
            if bridge.identity == local.identity(path) or wanted == {h.what for h in bridge.held}
        ]
        self.beside_its_bridge = bool(self._ours)
        self._others = [bridge for bridge in bridges if bridge not in self._ours]
        held = [each for bridge in self._ours for each in bridge.held]
        # Several parts may share a port or a chip, and one that works must not hide the others.
        self._failing = {each.what for each in held if not each.works}
        self._working = {each.what for each in held} - self._failing
        self._working |= {f"relay {line}" for bridge in self._ours for line in bridge.relays}

    def findings(self) -> Iterator[tuple[str, Finding]]:
        """Each finding, with the name of the part that it is about."""
        refused = dict(host_problems(self._config))
        supplies = self._config.supplies.values()
        limited = {name for each in supplies if each.max_milliamps for name in each.outputs}
        far = network.examine(self._config.outputs, "note" if self._ours else "fault", limited)
        for name, settings in self._config.parts():
            if isinstance(settings, Chip):
                found = far.get(name) or list(self._output(settings))
                if name in refused and not self._refusal_is_a_finding(settings):
                    found.append(Finding("fault", refused[name]))
            elif isinstance(settings, CanvasSettings) and settings.is_show:
                found = list(shows.findings(settings, self._path, self._host))
            else:
                found = list(self._listener(name, settings))
            yield from ((name, finding) for finding in found)
        for name, supply in self._config.supplies.items():
            if name in refused:
                yield name, Finding("fault", refused[name])
            elif supply.relay:
                works = f"relay {supply.relay.line}" in self._working
                yield name, _IN_USE if works else devices.relay_line(supply.relay.line, self._host)
        hyperion = self._config.hyperion
        if hyperion and hyperion.announce and not hyperion.listen.loopback:
            yield "hyperion", network.announcing(hyperion.tcp_address or hyperion.listen)
        if self._config.state_file:
            yield "state_file", devices.state_folder(self._config.state_file, self._host)
        if place := self._config.place:
            now = present_time(place, time.time())
            text = f"this machine's clock says {now}. If that is wrong, give it a time server."
            yield "place", Finding("note", text)
        outputs = self._config.outputs
        for name, first, bus in shared_buses(outputs):
            text = f"it shares SPI bus {bus} with {first}, and strips have no chip select."
            fix = spi.sharing_fix(outputs[name], outputs.values(), self._host)
            yield name, Finding("fault", f"{text} {fix}")

    def _refusal_is_a_finding(self, chip: Chip) -> bool:
        """Whether `run` refuses a chip for the size of its frame, which `devices` reports too."""
        if not isinstance(chip, SpiChip) or not spi.oversize(chip, self._host):
            return False
        return _refused_for_frame_size(chip)

    def _access(self, settings: Settings, path: str, missing: str) -> Finding:
        claims = settings.claims()
        if claims and all(claim.what in self._working for claim in claims):
            return _IN_USE
        found = devices.access(path, self._host, missing)
        if found.level == "ok" and any(claim.what in self._failing for claim in claims):
            return _FAILING
        return found

    def _output(self, chip: Chip) -> Iterator[Finding]:
        host = self._host
        if chip.virtual:
            yield Finding("ok", "its device is virtual")
        elif isinstance(chip, SpiChip):
            yield self._access(chip, chip.device, spi.missing_fix(chip, host))
            yield from spi.findings(chip, host)
        elif isinstance(chip, Pwm):
            export = f"{chip.device}/export"
            fix = pwm.missing_fix(host)
            yield self._access(chip, export if host.exists(export) else chip.device, fix)
            yield from pwm.findings(chip, host)
        else:
            yield self._access(chip, chip.device, devices.serial_fix(chip.device, host))
            yield from devices.console(chip.device, host)

    def _listener(self, name: str, settings: Settings) -> Iterator[Finding]:
        claims = settings.claims()
        host = self._host
        for claim in claims:
            if claim.key == "device" and isinstance(path := claim.what, str):
                # Opening a serial port would reset the board, and `run` waits for it anyway.
                yield self._access(settings, path, devices.serial_fix(path, host))
                yield from devices.console(path, host)
                return
            if claim.key == "pty":
                yield from ports.pty(str(claim.what), self._path, host)
            if others := ports.holders(claim, self._others):
                text = f"{claim.what} is in use by the bridge that runs {others[0].config}."
                yield Finding("fault", f"{text} Stop that one, or change {claim.key}.")
                return
        if any(ports.holders(claim, self._ours) for claim in claims):
            found = [finding for each in claims for finding in ports.own_address(each)]
            if any(claim.what in self._failing for claim in claims):
                found.append(_FAILING)
            has_all = all(ports.holders(claim, self._ours) for claim in claims)
            yield from found or [_IN_USE if has_all else _IN_PART]
        else:
            yield ports.trial(name, settings, host)
