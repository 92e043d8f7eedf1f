"""Plugins that misbehave as their keys say. test_misbehaving.py installs them."""

import ctypes
import math
import multiprocessing
import os
import signal
import sys
import threading
import time

from twisted.internet import defer, protocol, task

from ledbridge.plugin import (
    DatagramInput,
    DatagramSettings,
    HostError,
    Input,
    InputSettings,
    SpiChip,
)


def say(what):
    print(what, file=sys.stderr, flush=True)


class UnrulySettings(InputSettings):
    fault: str = ""

    def model_post_init(self, context):
        super().model_post_init(context)
        if self.fault == "reading_hangs":
            say("reading")
            time.sleep(60)
        if self.fault == "reading_exits":
            sys.exit("no licence")


class Unruly(Input):
    Settings = UnrulySettings

    def __init__(self, name, settings, reactor):
        if settings.fault == "making_exits":
            sys.exit("no licence")
        super().__init__(name, settings, reactor)

    def open(self):
        if self.settings.fault == "leaves_a_thread":
            threading.Thread(target=time.sleep, args=[60], daemon=False).start()

    def close(self):
        say(f"closing {self.name}")
        return getattr(self, f"close_{self.settings.fault}", lambda: None)()

    def close_raises(self):
        raise OSError(5, "the adapter is gone")

    def close_exits(self):
        sys.exit(3)

    async def close_raises_later(self):
        await task.deferLater(self.reactor, 0.01)
        raise KeyError("gone")

    def close_hangs(self):
        return defer.Deferred()

    async def close_ignores_cancelling(self):
        while True:
            await defer.Deferred().addErrback(lambda _: None)

    def close_ends_a_fork(self):
        forks = multiprocessing.get_context("fork")
        ready = forks.Event()

        def work():
            signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
            ready.set()
            time.sleep(60)

        (child := forks.Process(target=work)).start()
        ready.wait(10)
        child.terminate()
        child.join(10)

    def close_awaits_a_child(self):
        ended, child = defer.Deferred(), protocol.ProcessProtocol()
        child.processEnded = lambda _: ended.callback(None)
        self.reactor.spawnProcess(child, "/bin/sleep", ["sleep", "0.1"], childFDs={})
        return ended

    def close_naps(self):
        time.sleep(0.7)

    def close_sleeps(self):
        time.sleep(60)

    def close_sticks_in_c(self):
        # With the signal masked here, the call is not interrupted, and no Python handler runs.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
        say("stuck")
        ctypes.CDLL(None).sleep(60)


class PortSettings(DatagramSettings):
    default_port = 7890

    fault: str = ""
    broken_if: str = ""  # It does not open while this file exists.


class UnrulyPort(DatagramInput):
    """It shows each datagram, for the timeout that follows its three levels."""

    Settings = PortSettings

    def open(self):
        super().open()
        if os.path.exists(self.settings.broken_if):
            raise HostError("the adapter is unplugged")

    def close(self):
        if self.settings.fault == "close":
            raise OSError(5, "the adapter is gone")
        return super().close()

    def receive(self, datagram, host):
        self.heard(host.encode())
        self.show(datagram[:3], timeout=float(datagram[3:]) if datagram[3:] else None)

    def _misbehave(self, method):
        if self.settings.fault == method:
            raise RuntimeError(f"{method} is broken")

    def release(self):
        self._misbehave("release")
        super().release()

    def senders(self):
        self._misbehave("senders")
        return super().senders()

    def details(self):
        self._misbehave("details")
        return {"level": math.nan} if self.settings.fault == "nan" else {}

    def set_hdr(self, hdr):
        self._misbehave("set_hdr")

    def retuning(self, name, settings):
        self._misbehave("retuning")


class UnrulyChip(SpiChip):
    """It works, except while the file `broken_if` exists."""

    fault: str
    broken_if: str

    def encode(self, pixels):
        while os.path.exists(self.broken_if):
            if self.fault == "raises":
                raise KeyError("gone")
            if self.fault == "exits":
                sys.exit(3)
            if self.fault == "forgets":
                return None
            time.sleep(0.01)
        return pixels.tobytes()
