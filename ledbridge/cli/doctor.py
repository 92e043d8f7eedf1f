"""`ledbridge doctor`."""

import argparse
import itertools
from collections.abc import Iterator
from pathlib import Path

from ledbridge.cli import add_config, config_path
from ledbridge.config.loader import load
from ledbridge.config.model import Config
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
    path, host = config_path(options.config), Host(outside=options.host_files)
    config = load(path)
    examination = Examination(config, path, host, local.running())
    for name, finding in itertools.chain(examination.findings(), _broker(config, examination)):
        print(printable(f"{finding.level:5}  {name}: {finding.text}"))
        if finding.level == "fault":
            faults += 1
    noun = "fault" if faults == 1 else "faults"
    print(f"{faults or 'no'} {noun} found")
    return 1 if faults else 0


def _broker(config: Config, examination: Examination) -> Iterator[tuple[str, Finding]]:
    if settings := config.mqtt:
        from ledbridge.mqtt.probe import Probe

        verdict = Probe(settings).run(_BROKER_SECONDS)
        if not verdict.cause:
            text = f"the broker at {settings.broker} lets it in, and passes its topics on"
            yield "mqtt", Finding("ok", text)
            return
        # The password may be in an environment that only the bridge has.
        other_login = bool(settings.username) and not settings.secret
        locked_out = examination.beside_its_bridge and not verdict.connected
        unsure = other_login or locked_out or not verdict.sure
        yield "mqtt", Finding("note" if unsure else "fault", verdict.cause)
