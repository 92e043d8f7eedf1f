"""`ledbridge reload`."""

import argparse
import contextlib
import sys

from ledbridge.cli import add_config, config_path
from ledbridge.cli.client import ApiClient, add_target
from ledbridge.ground.errors import ConfigError, HostError
from ledbridge.ground.text import printable
from ledbridge.net import local

_REFUSED = "reload refused: the config from before runs on"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_target(parser)


def main(options: argparse.Namespace) -> int:
    client = ApiClient(options.url, options.config)
    if not (client.local or options.url) and sys.platform == "linux":
        # The bridge at this config's web address would read another file, and say that all is well.
        others = ", ".join(each.config for each in local.running())
        raise HostError(
            f"no bridge on this machine runs {config_path(options.config)}; "
            + (f"name the config of one that runs: {others}" if others else "start it first")
        )
    try:
        client.ask("POST", "/api/reload")
    except ConfigError as error:
        raise ConfigError([*error.faults, _REFUSED]) from None
    print("reloaded")
    with contextlib.suppress(HostError):  # The reload may have moved the web listener.
        for notice in client.ask("GET", "/api/status").get("notices", ()):
            if notice["subject"] == "config":
                print(printable(f"warning: {notice['text']}"))
    return 0
