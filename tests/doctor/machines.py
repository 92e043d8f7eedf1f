"""File trees of Pis and a container. They are reconstructed, not copied from real machines."""

from ledbridge.doctor.checks import Examination

_STOCK = """\
# Uncomment some or all of these to enable the optional hardware interfaces
#dtparam=i2c_arm=on
#dtparam=spi=on
dtparam=audio=on
dtoverlay=vc4-kms-v3d

[cm4]
otg_mode=1

[all]
"""
_COMMON = {
    "etc/group": "root:x:0:\ndialout:x:20:pi\nspi:x:995:pi\n",
    "proc/cmdline": "console=tty1 root=PARTUUID=0a1b2c3d-02 rootwait\n",
    "sys/module/spidev/parameters/bufsiz": "4096\n",
    "sys/class/spidev/spidev0.0/dev": "153:0\n",
    "dev/spidev0.0": "",
    "dev/spidev1.0": "",
    "dev/ttyS0": "",
}


def _pi(model, boot):
    return _COMMON | {
        "proc/device-tree/model": f"Raspberry Pi {model}\0",
        f"{boot}/config.txt": _STOCK + "dtparam=spi=on\n",
    }


MACHINES = {
    "pi3": _pi("3 Model B Plus Rev 1.3", "boot"),
    "pi4": _pi("4 Model B Rev 1.4", "boot/firmware"),
    "pi5": _pi("5 Model B Rev 1.0", "boot/firmware"),
    "container": _COMMON | {".dockerenv": "", "etc/group": "root:x:0:\n"},
}


def examine(config, host):
    return Examination(config, "/etc/ledbridge/config.yaml", host, []).findings()
