"""`ledbridge doctor`."""

import argparse
from pathlib import Path

from ledbridge.cli import add_config, config_path
from ledbridge.config.loader import load
from ledbridge.doctor.checks import Examination
from ledbridge.doctor.host import Host
from ledbridge.ground.text import printable
from ledbridge.net import local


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
    for name, finding in Examination(load(path), path, host, local.running()).findings():
        print(printable(f"{finding.level:5}  {name}: {finding.text}"))
        faults += finding.level == "fault"
    print(f"{faults or 'no'} fault{'s' * (faults != 1)} found")
    return 1 if faults else 0
