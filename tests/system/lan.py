"""Hosts in their own network namespaces, on a switch at the far end of the virtual Pi's eth0."""

import contextlib
import subprocess


def ip(*lines, prefix=()):
    subprocess.run([*prefix, "ip", "-batch", "-"], input="\n".join(lines), text=True, check=True)


class Host:
    def __init__(self, number, holder):
        self.address = f"192.0.2.{number}"
        self.enter = ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]
        self._cable, self._pid = f"cable{number}", holder.pid
        self.plugged = False
        ip("link set lo up", prefix=self.enter)

    def plug_in(self):
        ip(
            f"link add {self._cable} type veth peer name eth0 netns {self._pid}",
            f"link set {self._cable} master switch up",
        )
        ip(f"address add {self.address}/24 dev eth0", "link set eth0 up", prefix=self.enter)
        self.plugged = True

    def unplug(self):
        if self.plugged:
            ip(f"link delete {self._cable}")
        self.plugged = False


@contextlib.contextmanager
def hosts(count):
    with contextlib.ExitStack() as stack:
        ip("link add switch up type bridge mcast_snooping 0", "link set cable0 master switch")
        stack.callback(ip, "link delete switch")
        made = []
        for number in range(11, 11 + count):
            # The namespace lives for as long as cat's input is open.
            command = ["unshare", "--net", "sh", "-c", "echo; exec cat"]
            holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            stack.enter_context(holder).stdout.readline()
            made.append(Host(number, holder))
            stack.callback(made[-1].unplug)
        yield made
