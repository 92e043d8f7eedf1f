"""The state file, which keeps the controls through a power cut.

It is written on a thread, to a new file that then replaces the old one. Nothing that goes wrong
with it is more than a hint.
"""

import contextlib
import errno
import json
import math
import os
import threading
from typing import Any

from ledbridge.controls.store import Controls, InputControls, OutputControls, look_fields
from ledbridge.ground.clock import Alarm, Reactor
from ledbridge.ground.files import read_json
from ledbridge.ground.notices import Notices

FORMAT_VERSION = 1
STATE_FOLDER = "/var/lib/ledbridge"  # which the systemd unit and the Compose files provide
SAVE_SECONDS = 1.5  # after a change, so a dragged slider costs an SD card one write in this time
RETRY_SECONDS = 30.0
EXIT_SECONDS = 2.0

_FOLDER_FIX = (
    f"Under systemd or Compose, use {STATE_FOLDER}/state.json; elsewhere, choose a folder that "
    "exists, and that the bridge may write to"
)


def _text_of(controls: Controls) -> bytes:
    outputs = {
        name: dict(each) | {"look": each.look and look_fields(each.look)}
        for name, each in controls.outputs.items()
    }
    inputs = {name: dict(each) for name, each in controls.inputs.items()}
    state = {"version": FORMAT_VERSION, "outputs": outputs, "inputs": inputs}
    return json.dumps(state, indent=1).encode() + b"\n"


def _parse(state: Any) -> tuple[dict[str, OutputControls], dict[str, InputControls]]:
    try:
        if state["version"] == FORMAT_VERSION:
            return (
                {name: OutputControls.model_validate(v) for name, v in state["outputs"].items()},
                {name: InputControls.model_validate(v) for name, v in state["inputs"].items()},
            )
    except (LookupError, TypeError, AttributeError, ValueError):
        raise ValueError("it does not hold the bridge's controls") from None
    raise ValueError(f"it is not in format {FORMAT_VERSION}, so a later ledbridge wrote it")


def _replace(path: str, text: bytes) -> None:
    path = os.path.realpath(path)
    try:
        with open(new := f"{path}.new", "wb") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        os.replace(new, path)
    except OSError:
        with contextlib.suppress(OSError):
            os.unlink(new)
        raise
    folder = os.open(os.path.dirname(path), os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


class StateFile:
    def __init__(self, path: str, controls: Controls, reactor: Reactor) -> None:
        self.path, self.notices = path, Notices("state_file", reactor.seconds)
        self._controls, self._reactor = controls, reactor
        self._alarm = Alarm(reactor, self._save)
        self._thread: threading.Thread | None = None
        self._saved = _text_of(Controls(reactor))
        self._writable = True
        self._load()
        controls.listeners.append(self._save_soon)
        self._save_soon()

    def close(self, wait: float = EXIT_SECONDS) -> None:
        self._controls.listeners.remove(self._save_soon)
        for _ in range(2):  # a write that is under way, and then whatever came after it
            self._save()
            if self._thread:
                self._thread.join(wait / 2)
        self._alarm.cancel()

    def _load(self) -> None:
        if not os.path.exists(self.path):
            if not os.access(os.path.dirname(self.path), os.W_OK):
                self._cannot_save("its folder is missing or read-only", _FOLDER_FIX)
        elif not (os.path.isfile(self.path) and os.access(self.path, os.R_OK)):
            self._writable = False  # it may be someone else's
            self._cannot_save("it is not a file that the bridge may read", _FOLDER_FIX)
        else:
            try:
                self._controls.outputs, self._controls.inputs = _parse(read_json(self.path))
                self._saved = _text_of(self._controls)
            except ValueError as error:
                self._set_aside(str(error))

    def _set_aside(self, cause: str) -> None:
        try:
            os.replace(self.path, aside := f"{self.path}.damaged")
            done = f"It was moved to {aside}"
        except OSError as error:
            done = f"It cannot be moved ({error.strerror})"
        text = f"{self.path} is damaged: {cause}. {done}, and the controls start afresh."
        self.notices.hint("damaged", text, 3600)

    def _save_soon(self) -> None:
        self._alarm.ring_by(self._reactor.seconds() + SAVE_SECONDS)

    def _save(self) -> None:
        if self._thread and self._thread.is_alive():
            self._save_soon()
        elif self._writable and (text := _text_of(self._controls)) != self._saved:
            self._thread = threading.Thread(target=self._write, args=[text], daemon=True)
            self._thread.start()
            self._alarm.ring_by(self._reactor.seconds() + RETRY_SECONDS)

    def _write(self, text: bytes) -> None:
        try:
            _replace(self.path, text)
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT)
            self._cannot_save(
                str(error.strerror), "Make room on that disk" if full else _FOLDER_FIX
            )
        else:
            self._saved = text
            self.notices.clear("save", f"{self.path} can be written again")

    def _cannot_save(self, cause: str, fix: str) -> None:
        text = f"cannot write {self.path}: {cause}, so controls will end at a restart. {fix}."
        self.notices.hint("save", text, math.inf)
