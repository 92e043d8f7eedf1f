import os
import socket
from types import SimpleNamespace

import pytest

from ledbridge.config.loader import parse
from ledbridge.doctor import shows
from ledbridge.doctor.checks import Examination
from ledbridge.doctor.host import Host
from ledbridge.net.local import Held, Running
from tests.doctor.machines import MACHINES, examine
from tests.process import ROOT

WS2812 = "type: ws2812, device: /dev/spidev0.0, pixels: 60"
WS2801 = "type: ws2801, device: /dev/spidev0.0, pixels: 60"
CONFIG = "boot/firmware/config.txt"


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
        ("[cm4]\n[pi4]\nforce_turbo=1", 0),
        ("[none]\n[pi4]\nforce_turbo=1", 1),
        ("[pi3]\n[gpio4=1]\nforce_turbo=1", 1),
        ("dtparam=force_turbo=1", 1),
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


def test_a_filter_that_only_a_boot_decides_is_not_guessed(doctor):
    files = {CONFIG: "[gpio4=1]\n[pi4]\nforce_turbo=1"}
    assert doctor("pi4", WS2812, files=files) == []
    (note,) = doctor("pi4", WS2812, files=files, level="note")
    assert "cannot check the core clock" in note


def test_a_hidden_bufsiz_is_not_passed(doctor):
    files = {"sys/module/spidev/parameters/bufsiz": None}
    (note,) = doctor("pi5", WS2801, files=files, level="note")
    assert "cannot check spidev's bufsiz" in note


def test_the_state_folder_is_passed_only_if_it_can_be_written(tmp_path, monkeypatch):
    config = parse(f"outputs: {{a: {{{WS2801}}}}}\nstate_file: /var/lib/ledbridge/s.json".encode())

    def level():
        return dict(examine(config, Host(tmp_path)))["state_file"].level

    assert level() == "note"
    (tmp_path / "var/lib/ledbridge").mkdir(parents=True)
    assert level() == "ok"
    monkeypatch.setattr(os, "statvfs", lambda _: SimpleNamespace(f_flag=os.ST_RDONLY))
    assert level() == "note"


@pytest.mark.parametrize(("works", "level"), [(True, "ok"), (False, "fault")])
def test_a_part_that_fails_in_the_running_bridge_is_not_passed(tmp_path, works, level):
    (tmp_path / "dev").mkdir()
    (tmp_path / "dev/ttyUSB7").touch()
    config = parse(
        b"web: false\ninputs: {a: {type: udp, pixels: 1, listen: '127.0.0.1:19446'}}\n"
        b"outputs: {b: {type: adalight, device: /dev/ttyUSB7, pixels: 1}}"
    )
    held = [Held(c.kind, c.what, works) for _, part in config.parts() for c in part.claims()]
    bridge = Running("", "/c.yaml", "", True, held, [])
    found = Examination(config, "/c.yaml", Host(tmp_path), [bridge]).findings()
    assert {name: each.level for name, each in found} == {"a": level, "b": level}


def test_a_sound_input_does_not_hide_the_fault_of_another_on_its_port(tmp_path):
    config = parse(
        b"web: false\noutputs: {c: {type: ws2801, device: virtual, pixels: 1}}\ninputs:\n"
        b"  a: {type: sacn, universes: 1, listen: '127.0.0.1:5568'}\n"
        b"  b: {type: sacn, universes: 2, listen: '127.0.0.1:5568'}\n"
    )
    (claim,) = config.inputs["a"].claims()
    held = [Held(claim.kind, claim.what, works) for works in (True, False)]
    bridge = Running("", "/c.yaml", "", True, held, [])
    found = dict(Examination(config, "/c.yaml", Host(tmp_path), [bridge]).findings())
    assert found["b"].level == "fault"


@pytest.mark.parametrize(
    ("path", "mode", "fault"),
    [
        ("etc/ledbridge/a.fseq", 0o644, None),
        ("etc/ledbridge/a.fseq", 0o600, "Run chmod a+r"),
        ("home/pi/a.fseq", 0o644, "cannot see /home/pi/a.fseq"),
    ],
)
def test_a_show_that_the_unit_cannot_read_is_a_fault(tmp_path, path, mode, fault):
    unit = "ExecStart=ledbridge run /etc/ledbridge/config.yaml\nDynamicUser=yes"
    for name, text in (path, ""), ("etc/systemd/system/ledbridge.service", unit):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(mode)
    settings = SimpleNamespace(files=[SimpleNamespace(path=f"/{path}")])
    found = shows.findings(settings, "/etc/ledbridge/config.yaml", Host(tmp_path))
    assert [fault in each.text for each in found if each.level == "fault"] == [True] * bool(fault)
