"""`ledbridge doctor`."""

import argparse
import itertools
from collections.abc import Iterator
from pathlib import Path

from ledbridge.cli import add_config, config_path
from ledbridge.config.loader import load
from ledbridge.config.model import Config
from ledbridge.config.mqtt import PASSWORD_VARIABLE, MqttSettings
from ledbridge.doctor.checks import Examination
from ledbridge.doctor.host import Finding, Host
from ledbridge.ground.text import printable
from ledbridge.net import local

_BROKER_SECONDS = 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument(
        "--host-files",
        type=Path,
        metavar="FOLDER",
        help="in a container, where the host's boot, dev and sys are mounted",
    )


def main(options: argparse.Namespace) -> int:
    faults = 0
    path = config_path(options.config)
    host = Host(outside=options.host_files)
    config = load(path)
    examination = Examination(config, path, host, local.running())
    findings = itertools.chain(examination.findings(), _broker(config, examination, host))
    for name, finding in findings:
        print(printable(f"{finding.level:5}  {name}: {finding.text}"))
        if finding.level == "fault":
            faults += 1
    noun = "fault" if faults == 1 else "faults"
    print(f"{faults or 'no'} {noun} found")
    return 1 if faults else 0


def _broker(config: Config, examination: Examination, host: Host) -> Iterator[tuple[str, Finding]]:
    if settings := config.mqtt:
        from ledbridge.mqtt.probe import Probe

        verdict = Probe(settings).run(_BROKER_SECONDS)
        if not verdict.cause:
            text = f"the broker at {settings.broker} takes this login, and passes a test on"
            yield "mqtt", Finding("ok", text)
        elif verdict.login_refused and settings.username and not settings.secret:
            yield "mqtt", _no_password(settings, host)
        else:
            locked_out = examination.beside_its_bridge and not verdict.connected
            unsure = locked_out or not verdict.sure
            yield "mqtt", Finding("note" if unsure else "fault", verdict.cause)


def _no_password(settings: MqttSettings, host: Host) -> Finding:
    """Compose's doctor has the bridge's environment. Elsewhere, only the bridge may have it."""
    text = f"neither the config nor {PASSWORD_VARIABLE} has a password for {settings.username}"
    if host.outside:
        return Finding("fault", f"{text}, and the broker wants one. Put that variable in .env.")
    return Finding("note", f"cannot check the login: here, {text}. Run doctor with that set.")
