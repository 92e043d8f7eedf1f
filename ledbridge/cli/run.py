"""`ledbridge run`."""

import argparse

from ledbridge.cli import add_config, config_path
from ledbridge.cli.daemon import Daemon
from ledbridge.config.loader import load
from ledbridge.ground.log import log_to


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument("--virtual", action="store_true", help="replace every output's device")


def main(options: argparse.Namespace) -> int:
    path = config_path(options.config)
    log_to()
    Daemon(lambda: load(path).virtual() if options.virtual else load(path), path).run()
    return 0
