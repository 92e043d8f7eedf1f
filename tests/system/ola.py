"""Debian's OLA daemon, with only the plugins that are asked for."""

import subprocess

_PLUGINS = (
    "artnet dmx4linux dummy e131 espnet ftdidmx gpio karate kinet milinst nanoleaf opendmx "
    "openpixelcontrol osc pathport renard sandnet shownet spi spidmx stageprofi uartdmx usbdmx "
    "usbserial"
)


def start(folder, plugins, patch):
    """`plugins` maps a name to its lines of config. `folder` must be in reach of the user olad."""
    for name in _PLUGINS.split():
        lines = ["enabled = true", *plugins[name]] if name in plugins else ["enabled = false"]
        (folder / f"ola-{name}.conf").write_text("\n".join(lines) + "\n")
    (folder / "ola-port.conf").write_text("\n".join(patch) + "\n")
    subprocess.run(["chmod", "-R", "a+rwX", folder], check=True)
    command = ["olad", "-c", folder, "--no-http", "--no-register-with-dns-sd", "-l", "3"]
    with open(folder / "log", "w") as log:
        return subprocess.Popen(command, user="olad", stderr=log)
