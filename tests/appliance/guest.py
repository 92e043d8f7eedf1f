"""The virtual machine: boots it from a fresh disk, and runs commands in it as the user pi."""

import contextlib
import json
import os
import select
import shutil
import socket
import subprocess
import time

from tests.process import ROOT
from tests.system.virtual_pi import strips
from tests.waiting import until

PATIENCE = 900  # All of it is emulated.
BOOTS = 3
PANICS = "Kernel panic", "Oops:"


class Guest:
    def __init__(self, folder):
        self._folder, self._disk = folder, folder / "disk"
        self._qemu = None

    def make_disk(self):
        """The user's clone holds what git tracks here, with any edits."""
        clone = self._folder / "tree/home/pi/ledbridge"
        shutil.rmtree(clone, ignore_errors=True)
        for name in subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines():
            (clone / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, clone / name)
        subprocess.run(["chown", "-R", "--reference", clone.parent, clone], check=True)
        self._disk.unlink(missing_ok=True)
        subprocess.run(
            ["mke2fs", "-qt", "ext4", "-d", self._folder / "tree", self._disk, "8G"], check=True
        )

    def boot(self):
        """Under emulation, the guest's kernel now and then panics as it starts."""
        for _ in range(BOOTS):
            self._start_machine()
            line = self.connect("agent")
            if (trouble := self._wait_for_agent(line)) is None:
                self._agent = line.makefile("rw")
                assert json.loads(self._agent.readline()) == "ready"
                return
            print(f"The guest did not boot: {trouble}", flush=True)
            line.close()
            self._stop_machine()
        raise AssertionError(f"it failed {BOOTS} times; see {self._folder / 'console'}")

    def _wait_for_agent(self, line):
        """What has gone wrong, or None once the agent speaks."""
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            readable = select.select([line], [], [], 0.5)[0]
            if readable and line.recv(1, socket.MSG_PEEK):
                return None
            for said in (self._folder / "console").read_text(errors="replace").splitlines():
                if any(panic in said for panic in PANICS):
                    return said
            if readable:
                return "the machine has stopped"
        return f"it was silent for {PATIENCE} s"

    def _start_machine(self):
        folder = self._folder
        (folder / "console").write_text("")
        machine = "-accel tcg,thread=multi -cpu Nehalem -smp 2 -m 3G -nic none -no-reboot"
        machine += " -display none -device virtio-serial -device qemu-xhci"
        machine += " -device virtserialport,chardev=agent,name=agent -mon monitor"
        for name in ("agent", "monitor", "cable"):
            (folder / name).unlink(missing_ok=True)
            machine += f" -chardev socket,id={name},path={name},server=on,wait=off"
        machine += " -kernel kernel -initrd initrd -serial file:console"
        machine += " -drive file=disk,format=raw,if=virtio,cache=unsafe"
        command = [
            "qemu-system-x86_64",
            *machine.split(),
            "-append",
            "root=/dev/vda rw console=ttyS0",
        ]
        self._qemu = subprocess.Popen(command, cwd=folder)

    def _stop_machine(self):
        if self._qemu:
            self._qemu.kill()
            self._qemu.wait()

    def connect(self, name):
        until((self._folder / name).exists, 30)
        line = socket.socket(socket.AF_UNIX)
        line.settimeout(PATIENCE)
        with contextlib.chdir(self._folder):  # a socket's path is short
            line.connect(name)
        return line

    def run(self, command, status=0):
        """Returns what it printed. A `status` of None takes any, and "failure" any but 0."""
        print(json.dumps(f"cd ledbridge\n{command}"), file=self._agent, flush=True)
        code, said = json.loads(self._agent.readline())
        right = status is None or (code != 0 if status == "failure" else code == status)
        assert right, f"{command}\nexited with {code}:\n{said}"
        return said

    def plug_in_serial(self):
        """Returns the far end of a USB serial cable."""
        cable = self.connect("cable")
        with self.connect("monitor") as monitor:
            monitor.sendall(b"device_add usb-serial,chardev=cable\n")
            time.sleep(1)
        return cable

    def showing(self, record="/proc/spirec"):
        """What a WS2812 strip shows, as RGB."""
        head, _, data = bytes.fromhex(self.run(f"od -An -vtx1 {record} | tr -d ' \\n'")).partition(
            b"\n"
        )
        _, hz, mode, length = map(int, head.split())
        if not length:
            return None
        assert mode & 3 == 0
        return [(r, g, b) for g, r, b in strips.one_wire(strips.Transfer(0, hz, data))]

    def power_off(self):
        print(json.dumps("sudo systemctl poweroff"), file=self._agent, flush=True)
        self._qemu.wait(PATIENCE)

    def close(self):
        self._stop_machine()
        with contextlib.suppress(FileNotFoundError):
            os.unlink(self._disk)
