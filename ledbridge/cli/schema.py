"""`ledbridge schema`."""

import argparse
import json

from ledbridge.config.schema import schema


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def main(options: argparse.Namespace) -> int:
    print(json.dumps(schema(), indent=2))
    return 0
