import os
import socket

import pytest

from ledbridge.config.loader import parse
from ledbridge.doctor.checks import Examination
from ledbridge.doctor.host import Host
from tests.doctor.machines import MACHINES
from tests.process import ROOT

WS2812 = "type: ws2812, device: /dev/spidev0.0, pixels: 60"
WS2801 = "type: ws2801, device: /dev/spidev0.0, pixels: 60"
CONFIG = "boot/firmware/config.txt"


def examine(config, host):
    return Examination(config, "/etc/ledbridge/config.yaml", host, []).findings()


@pytest.fixture
def doctor(tmp_path):
    def run(machine, *outputs, files=(), source="type: pattern", member=True, level="fault"):
        for name, text in (MACHINES[machine] | dict(files)).items():
            if text is not None:
                (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / name).write_text(text)
                (tmp_path / name).chmod(0o660)
        if not (tmp_path / "dev/serial0").is_symlink():
            (tmp_path / "dev/serial0").symlink_to("ttyS0")
        strips = ", ".join(f"s{number}: {{{keys}}}" for number, keys in enumerate(outputs))
        config = parse(f"web: false\ninputs: {{a: {{{source}}}}}\noutputs: {{{strips}}}".encode())
        groups, outside = frozenset([tmp_path.stat().st_gid] * member), tmp_path / "host"
        host = Host(tmp_path, os.geteuid() + 1, groups, outside if outside.exists() else None)
        return [each.text for _, each in examine(config, host) if each.level == level]

    return run


@pytest.mark.parametrize("machine", MACHINES)
def test_a_sound_set_up_has_no_fault(doctor, machine):
    assert doctor(machine, WS2801) == []


@pytest.mark.parametrize(
    ("machine", "fix"),
    [
        ("pi3", "Add core_freq=250 to /boot/config.txt"),
        ("pi4", "Add core_freq=500 and core_freq_min=500 to /boot/firmware/config.txt"),
    ],
)
def test_an_unpinned_clock_gets_the_lines_for_its_model(doctor, machine, fix):
    (fault,) = doctor(machine, WS2812)
    assert fix in fault


@pytest.mark.parametrize(
    ("text", "faults"),
    [
        ("core_freq=500\ncore_freq_min=500", 0),
        ("[pi4]\nforce_turbo=1", 0),
        ("core_freq_fixed=1", 0),
        ("include extra.txt", 0),
        ("core_freq_min=500", 0),
        ("core_freq=400\ncore_freq_min=400", 0),
        ("gpu_freq=550\ngpu_freq_min=550", 0),
        ("enable_uart=1", 0),
        ("enable_uart=1\ndtoverlay=disable-bt", 1),
        ("core_freq_min=500\nhdmi_enable_4kp60=1", 1),
        ("core_freq=500", 1),
        ("#force_turbo=1", 1),
        ("[cm4]\nforce_turbo=1", 1),
    ],
)
def test_config_txt_is_read_as_the_firmware_reads_it(doctor, text, faults):
    files = {CONFIG: text, "boot/firmware/extra.txt": "force_turbo=1"}
    assert len(doctor("pi4", WS2812, files=files)) == faults


def test_only_a_pi_5_has_dma_on_its_second_bus(doctor):
    second = WS2812.replace("0.0", "1.0")
    assert doctor("pi5", second) == []
    (fault,) = doctor("pi4", second, files={CONFIG: "force_turbo=1"})
    assert "no DMA" in fault


def test_a_container_says_what_it_cannot_check(doctor):
    assert doctor("container", WS2812) == []
    assert "cannot check" in doctor("container", WS2812, level="note")[0]


@pytest.mark.parametrize(
    ("machine", "files", "fix"),
    [
        ("pi4", {CONFIG: "#dtparam=spi=on"}, "Add dtparam=spi=on to /boot/firmware/config.txt"),
        ("pi4", {}, "reboot for it to take effect"),
        ("container", {}, 'not passed into the container. Add devices: ["/dev/spidev0.0"]'),
        ("container", {"sys/class/spidev/spidev0.0/dev": None}, "SPI is off on the host"),
    ],
)
def test_a_missing_device_is_traced_to_its_cause(doctor, machine, files, fix):
    (fault,) = doctor(machine, WS2801, files=files | {"dev/spidev0.0": None})
    assert fix in fault


@pytest.mark.parametrize(
    ("machine", "fix"), [("pi5", "sudo usermod -aG spi"), ("container", 'group_add: ["{}"]')]
)
def test_the_wrong_group_gets_the_right_one(doctor, tmp_path, machine, fix):
    gid = tmp_path.stat().st_gid
    (fault,) = doctor(machine, WS2801, files={"etc/group": f"spi:x:{gid}:\n"}, member=False)
    assert fix.format(gid) in fault


def test_a_small_buffer_names_this_systems_cmdline(doctor):
    (fault,) = doctor("pi3", WS2801.replace("60", "2000"))
    assert "spidev.bufsiz=65536" in fault
    assert "line of /boot/cmdline.txt" in fault


def test_two_strips_on_one_bus(doctor):
    (fault,) = doctor("pi5", WS2801, WS2801.replace("0.0", "0.1"), files={"dev/spidev0.1": ""})
    assert "shares SPI bus 0" in fault


@pytest.mark.parametrize(
    ("files", "fix"),
    [
        ({"proc/cmdline": "console=ttyS0,115200 console=tty1"}, "Remove console=serial0,115200"),
        (
            {"etc/systemd/system/getty.target.wants/serial-getty@ttyS0.service": ""},
            "systemctl disable --now serial-getty@ttyS0.service",
        ),
    ],
)
def test_a_login_console_on_the_serial_port(doctor, files, fix):
    source = "type: firmata, device: /dev/serial0, pixels: 1"
    assert doctor("pi4", WS2801, source=source) == []
    (fault,) = doctor("pi4", WS2801, source=source, files=files)
    assert fix in fault


@pytest.mark.skipif(not os.path.exists("/proc/net/udp"), reason="it reads Linux's /proc")
def test_a_port_in_use_is_found_on_this_very_machine():
    with socket.socket(type=socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.1", 0))
        port = holder.getsockname()[1]
        config = parse(
            f"web: false\ninputs: {{a: {{type: udp, pixels: 1, listen: {port}}}}}\n"
            "outputs: {b: {type: ws2801, device: virtual, pixels: 1}}".encode()
        )
        assert "is in use by" in dict(examine(config, Host()))["a"].text
    assert dict(examine(config, Host()))["a"].level == "ok"


PWM = "type: pwm, device: /sys/class/pwm/pwmchip0, channels: "


@pytest.mark.parametrize(
    ("machine", "lines", "channels", "fault"),
    [
        ("pi4", "dtoverlay=pwm-2chan", "1", None),
        ("pi4", "dtoverlay=pwm-2chan", "[0, 1, 2]", "has 2 channels"),
        ("pi5", "dtoverlay=pwm-2chan", "2", None),
        ("pi5", "dtoverlay=pwm-2chan", "0", "2 (GPIO 18) and 3 (GPIO 19)"),
        ("pi5", "dtoverlay=pwm,pin=12,func=4\ndtoverlay=spi1-1cs", "0", None),
        ("pi5", "dtoverlay=pwm-2chan\ndtoverlay=spi1-1cs", "2", "takes GPIO 18 and 19"),
    ],
)
def test_pwm_channels_must_exist_and_reach_a_pin(doctor, machine, lines, channels, fault):
    folder = "sys/class/pwm/pwmchip0"
    files = {
        CONFIG: lines,
        f"{folder}/export": "",
        f"{folder}/npwm": "2" if "4" in machine else "4",
    }
    found = doctor(machine, PWM + channels, files=files)
    assert [fault in text for text in found] == [True] * bool(fault)


def test_a_pty_in_the_units_own_tmp_is_a_fault(doctor, tmp_path):
    source = f"type: firmata, pty: /tmp/ledbridge-test-{os.getpid()}, pixels: 1"
    assert doctor("pi5", WS2801, source=source) == []
    unit = {"etc/systemd/system/ledbridge.service": (ROOT / "deploy/ledbridge.service").read_text()}
    (fault,) = doctor("pi5", WS2801, source=source, files=unit)
    assert "a /tmp of its own" in fault


def test_a_hot_plugged_port_is_not_advised_under_devices(doctor):
    source = "type: firmata, device: /host-dev/ttyUSB0, pixels: 1"
    assert "device_cgroup_rules" in doctor("container", WS2801, source=source)[0]
    assert "Plug it in" in doctor("container", WS2801, source=source, files={"host-dev/a": ""})[0]


@pytest.mark.parametrize(
    ("strip", "files", "fix"),
    [
        (WS2812, {}, "Add core_freq=500"),
        (WS2801, {"dev/spidev0.0": None, CONFIG: ""}, "Add dtparam=spi=on"),
        (WS2801.replace("0.0", "1.0"), {}, 'Add devices: ["/dev/spidev1.0"]'),
    ],
)
def test_the_doctor_service_sees_the_host_and_the_compose_file(doctor, strip, files, fix):
    host = MACHINES["pi4"] | files | {"compose/compose.yaml": (ROOT / "compose.yaml").read_text()}
    host["sys/firmware/devicetree/base/model"] = host.pop("proc/device-tree/model")
    (fault,) = doctor("container", strip, files={f"host/{name}": host[name] for name in host})
    assert fix in fault


def test_a_frame_that_no_pi_can_send_is_a_fault_even_if_bufsiz_is_hidden(doctor):
    files = {"sys/module/spidev/parameters/bufsiz": None}
    found = doctor("pi5", WS2812.replace("60", "6000"), files=files)
    assert ["more buses" in text for text in found] == [True]
