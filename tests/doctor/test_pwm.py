"""PWM chips, laid out as sysfs has them, against config.txt."""

import os
import random
from types import SimpleNamespace

import pytest

from ledbridge.doctor.boot_config import BootConfig
from ledbridge.doctor.pi_models import model_of

PI4_HEADER, PI5_HEADER, FAN = "fe20c000.pwm", "1f00098000.pwm", "1f0009c000.pwm"
COUNTS = {PI5_HEADER: 4, FAN: 4, "1-0040": 17, "pwm_pio@4": 1}


@pytest.fixture
def with_chips(doctor, tmp_path):
    def run(machine, chips, lines, channels="0", number=0, level="fault"):
        files = {"boot/firmware/config.txt": lines}
        for index, hardware in enumerate(chips):
            folder = f"sys/class/pwm/pwmchip{index}"
            files |= {f"{folder}/export": "", f"{folder}/npwm": str(COUNTS.get(hardware, 2))}
            if not (tmp_path / folder).exists():
                (tmp_path / folder).mkdir(parents=True)
                (tmp_path / folder / "device").symlink_to(f"../../../{hardware}")
        output = f"type: pwm, device: /sys/class/pwm/pwmchip{number}, channels: {channels}"
        return doctor(machine, output, files=files, level=level)

    return run


@pytest.mark.parametrize(
    ("machine", "lines", "channels", "fault"),
    [
        ("pi4", "dtoverlay=pwm-2chan", "1", None),
        ("pi4", "dtoverlay=pwm-2chan", "[0, 1, 2]", "has 2 channels"),
        ("pi4", "dtoverlay=pwm,pin=12", "0", "only with func=4"),
        ("pi4", "dtoverlay=pwm,func=4", "0", "only with func=2"),
        ("pi4", "dtoverlay=pwm-2chan,pin=12,func=4,pin2=13", "0", None),
        ("pi4", "dtoverlay=pwm-2chan,pin=12,func=4,pin2=13", "1", "only with func2=4"),
        ("pi4", "dtoverlay=pwm:pin=13,func=4", "1", None),
        ("pi4", "dtoverlay=pwm\ndtparam=pin=13\ndtparam=func=4", "1", None),
        ("pi4", "dtoverlay=pwm\ndtparam=pin=13,func=4", "0", "not channel 0"),
        ("pi4", "dtoverlay=pwm\ndtoverlay=\ndtparam=pin=13,func=4", "0", None),
        ("pi4", "dtoverlay=pwm\ndtoverlay=gpio-ir\ndtparam=pin=13", "0", None),
        ("pi4", "dtoverlay=pwm-2chan\ndtoverlay=pwm,pin=13,func=4", "0", "not channel 0"),
        ("pi4", "dtoverlay=pwm,pin=17", "0", "cannot give GPIO 17"),
        ("pi4", "dtoverlay=pwm,pin=12,func=4\ndtoverlay=spi5-1cs", "0", "takes GPIO 12"),
        ("pi4", "dtoverlay=pwm\ndtoverlay=spi1-1cs,cs0_pin=16", "0", None),
        ("pi5", "dtoverlay=pwm-2chan", "2", None),
        ("pi5", "dtoverlay=pwm-2chan", "0", "2 (GPIO 18) and 3 (GPIO 19)"),
        ("pi5", "dtoverlay=pwm,pin=12", "0", "only with func=4"),
        ("pi5", "dtoverlay=pwm,pin=14,func=4", "2", "cannot give GPIO 14"),
        ("pi5", "dtoverlay=pwm,pin=12,func=4\ndtoverlay=spi1-1cs", "0", None),
        ("pi5", "dtoverlay=pwm-2chan\ndtoverlay=spi1-1cs", "2", "takes GPIO 18"),
    ],
)
def test_a_channel_must_exist_and_reach_a_pin(with_chips, machine, lines, channels, fault):
    header = PI4_HEADER if machine == "pi4" else PI5_HEADER
    found = with_chips(machine, [header], lines, channels)
    assert [fault in text for text in found] == [True] * bool(fault)
    passed = with_chips(machine, [header], lines, channels, level="ok")
    assert any("routes it to GPIO" in text for text in passed) == (fault is None)


@pytest.mark.parametrize(
    ("machine", "chips", "number", "fix"),
    [
        ("pi5", [FAN], 0, "Add dtoverlay=pwm-2chan"),
        ("pi5", [FAN, PI5_HEADER], 0, "is /sys/class/pwm/pwmchip1"),
        ("pi5", ["107d517a80.pwm", FAN, PI5_HEADER], 0, "is /sys/class/pwm/pwmchip2"),
        ("pi5", [PI5_HEADER], 2, "is /sys/class/pwm/pwmchip0"),
        ("pi4", ["fe20c800.pwm", PI4_HEADER], 0, "is /sys/class/pwm/pwmchip1"),
    ],
)
def test_a_wrong_chip_is_told_from_the_headers(with_chips, machine, chips, number, fix):
    lines = "dtoverlay=pwm-2chan" if {PI4_HEADER, PI5_HEADER} & set(chips) else ""
    (fault,) = with_chips(machine, chips, lines, "2", number)
    assert fix in fault


@pytest.mark.parametrize("hardware", ["1-0040", "pwm_pio@4"])
def test_an_added_chip_does_not_go_by_the_headers_overlay(with_chips, hardware):
    assert with_chips("pi5", [hardware], "dtoverlay=pwm-2chan") == []


@pytest.mark.parametrize("lines", ["", None])
def test_pins_that_cannot_be_seen_are_not_passed(with_chips, lines):
    (note,) = with_chips("pi4", [PI4_HEADER], lines, level="note")
    assert "cannot check its pins" in note


def test_a_read_only_sys_is_a_fault(with_chips, monkeypatch):
    monkeypatch.setattr(os, "statvfs", lambda _: SimpleNamespace(f_flag=os.ST_RDONLY))
    (fault,) = with_chips("pi4", [PI4_HEADER], "dtoverlay=pwm")
    assert "under systemd" in fault


def test_any_config_txt_gives_only_buses_that_the_model_has():
    starts = "dtoverlay=pwm", "dtoverlay=spi", "dtparam=", "core_freq=", "[", ""
    words = ",", "=", ":", "pin=", "cs0_pin=", "-2cs", "-9cs", "-pi5", "²", "0", "1", "3", "4", "]"
    dice = random.Random(1)
    pi = model_of("Raspberry Pi 3 Model B")
    for _ in range(2000):
        lines = [dice.choice(starts) + "".join(dice.choices(words, k=2)) for _ in range(4)]
        boot = BootConfig(lines, pi, hidden_filters_hold=True)
        assert boot.spi_buses().keys() <= {0, 1}
        assert len(boot.pwm_routes()) <= 2
        assert boot.clock_is_pinned() in (True, False)
