"""The command line. Each command is the module of its name, imported only when it is run."""

import argparse
import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence

from ledbridge import __version__
from ledbridge.ground.errors import ConfigError, HostError, lines_of
from ledbridge.ground.text import printable

CONFIG_VARIABLE = "LEDBRIDGE_CONFIG"
DEFAULT_CONFIG = "/etc/ledbridge/config.yaml"

_BUILD_IN_PLACE = "In the checkout, run `make .venv/installed` or `pip install -e .`."
_COMMANDS = {
    "demo": "run the whole bridge with no config and no hardware",
    "init": "listen for senders, and write a first config for them",
    "run": "run the bridge",
    "reload": "have a running bridge read its config again, and report the result",
    "check": "validate a config, and print its universes, routes and frame rates",
    "doctor": "check this host against a config, and print the fix for each fault",
    "status": "show the state of a running bridge",
    "test": "ask a running bridge for a wiring pattern",
    "record": "write what an input of a running bridge shows to an FSEQ file",
    "send": "send a colour or a pattern as sACN",
    "schema": "print the config's JSON Schema",
}


def config_path(given: str | None) -> str:
    return given or os.environ.get(CONFIG_VARIABLE) or DEFAULT_CONFIG


def add_config(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "config",
        nargs="?",
        metavar="CONFIG",
        help=f"default: ${CONFIG_VARIABLE}, or {DEFAULT_CONFIG}",
    )


def add_look(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--color", help="rrggbb, or a name such as red; default: white")
    parser.add_argument("--hue", help="0-360, in place of --color")
    parser.add_argument("--kelvin", help="1000-12000, in place of --color")
    parser.add_argument("--period", help="the seconds of one cycle; default: 2")


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    # numpy would start a thread for each core, for linear algebra that is never done.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # pydantic would search every installed package for its own plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    if words[:1] == ["run"]:
        # Until the daemon takes these signals over, there is nothing to reload or to turn off.
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
        # Imports make many objects and little garbage, so collection waits for the daemon.
        gc.disable()
    try:
        return _run(words)
    except (ConfigError, HostError) as error:
        _complain(error)
        return 2 if isinstance(error, ConfigError) else 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT  # A shell reports a signal in this way.
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _complain(error: ConfigError | HostError, fatal: bool = True) -> None:
    # A health check that passes has no use for these, and they are dear to import.
    import logging

    from ledbridge.ground.log import journal_prefix

    prefix = journal_prefix(logging.ERROR if fatal else logging.WARNING)
    for line in lines_of(error):
        print(prefix + printable(line), file=sys.stderr)


def _require_extension() -> None:
    try:
        extension = importlib.import_module("ledbridge._native")
    except ImportError as error:
        raise HostError(
            f"ledbridge's C extension is not built, or not for this machine ({error}). "
            f"{_BUILD_IN_PLACE} If you do not run it from a checkout, repeat your `pip install`."
        ) from None
    # A copy of a checkout has new times and the same code, so this must not keep the strips dark.
    if source := _newer_source(str(extension.__file__)):
        stale = HostError(
            f"ledbridge's C extension is older than {source}, so it may fail or show wrong "
            f"colours. {_BUILD_IN_PLACE}"
        )
        _complain(stale, fatal=False)


def _newer_source(extension: str) -> str | None:
    """A C file that has changed since the extension was built, if that lies in a checkout."""
    folder = os.path.join(os.path.dirname(os.path.dirname(extension)), "native")
    if not os.path.exists(os.path.join(folder, "native.h")):
        return None
    built = os.path.getmtime(extension)
    for name in sorted(os.listdir(folder)):
        source = os.path.join(folder, name)
        # An editor's lock is a link that has a source's ending and leads nowhere.
        is_source = name.endswith((".c", ".h")) and os.path.isfile(source)
        if is_source and os.path.getmtime(source) > built:
            return source
    return None


def _run(words: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="ledbridge", description="A headless network LED bridge.")
    parser.add_argument("--version", action="version", version=f"ledbridge {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in words[:1]:
            _require_extension()
            module = importlib.import_module(f"ledbridge.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(main=module.main)
    options = parser.parse_args(words or ["--help"])
    status: int = options.main(options)
    if sys.stdout:
        sys.stdout.flush()
    return status
