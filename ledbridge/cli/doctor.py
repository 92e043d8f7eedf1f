"""`ledbridge doctor`."""

import argparse

from ledbridge.cli import add_config, config_path
from ledbridge.config.loader import load
from ledbridge.doctor.checks import examine
from ledbridge.doctor.host import Host
from ledbridge.ground.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)


def main(options: argparse.Namespace) -> int:
    faults = 0
    for name, finding in examine(load(config_path(options.config)), Host()):
        print(printable(f"{finding.level:5}  {name}: {finding.text}"))
        faults += finding.level == "fault"
    print(f"{faults or 'no'} fault{'s' * (faults != 1)} found")
    return 1 if faults else 0
