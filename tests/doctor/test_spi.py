"""Each model's buses. The expected lines follow the overlays of Raspberry Pi's Linux."""

import pytest

PI3, PI4, PI5 = "3 Model B Rev 1.2", "4 Model B Rev 1.4", "5 Model B Rev 1.0"


@pytest.fixture
def on_pi(doctor):
    def run(model, *devices, lines="", there=False, chip="apa102", level="fault"):
        files = {
            "proc/device-tree/model": f"Raspberry Pi {model}\0",
            "boot/firmware/config.txt": f"force_turbo=1\n{lines}",
            "dev/spidev0.0": None,
            "dev/spidev1.0": None,
        }
        files |= {f"dev/spidev{each}": "" for each in devices if there}
        strips = (f"type: {chip}, pixels: 9, device: /dev/spidev{each}" for each in devices)
        return doctor("pi4", *strips, files=files, level=level)

    return run


@pytest.mark.parametrize(
    ("model", "device", "line"),
    [
        (PI3, "0.1", "dtparam=spi=on"),
        (PI3, "1.1", "dtoverlay=spi1-2cs"),
        (PI5, "1.2", "dtoverlay=spi1-3cs"),
        (PI4, "6.0", "dtoverlay=spi6-1cs"),
        (PI5, "2.1", "dtoverlay=spi2-2cs-pi5"),
        ("Compute Module 3 Plus Rev 1.0", "2.2", "dtoverlay=spi2-3cs"),
    ],
)
def test_a_missing_device_gets_the_line_that_makes_it(on_pi, model, device, line):
    (fault,) = on_pi(model, device)
    assert f"Add {line} to" in fault


@pytest.mark.parametrize("chip", ["apa102", "ws2812"])
@pytest.mark.parametrize(
    ("model", "device"),
    [
        (PI3, "3.0"),
        ("Zero 2 W Rev 1.0", "2.0"),
        ("Model B Rev 2", "1.0"),
        (PI4, "2.0"),
        (PI4, "0.2"),
        (PI5, "3.2"),
        (PI5, "4.0"),
        (PI5, "6.0"),
        (PI5, "10.0"),
    ],
)
def test_no_overlay_is_advised_that_the_model_lacks(on_pi, model, device, chip):
    (fault,) = on_pi(model, device, chip=chip)
    assert "Use /dev/spidev0.0" in fault
    assert "dtoverlay" not in fault


@pytest.mark.parametrize(("model", "device", "why"), [(PI5, "10.0", "flash"), (PI4, "2.0", "40")])
def test_a_bus_inside_the_pi_is_a_fault_though_it_is_there(on_pi, model, device, why):
    (fault,) = on_pi(model, device, there=True)
    assert why in fault


def test_a_bus_that_was_added_to_the_pi_is_not_judged(on_pi):
    assert on_pi(PI3, "7.0", there=True) == []
    assert "cannot check its pins" in on_pi(PI3, "7.0", there=True, level="note")[0]


@pytest.mark.parametrize(
    ("model", "device", "lines", "fix"),
    [
        (PI4, "0.0", "dtoverlay=vc4-kms-v3d\ndtparam=spi", "reboot for it"),
        (PI4, "0.0", "dtparam=spi=on\ndtparam=spi=off", "Add dtparam=spi=on"),
        (PI4, "0.0", "spi=on", "Add dtparam=spi=on"),
        (PI4, "0.1", "dtparam=spi=on\ndtoverlay=spi0-1cs", "spi0-1cs in config.txt leaves"),
        (PI4, "1.0", "dtoverlay=spi1-1cs", "reboot for it"),
        (PI4, "1.0", "dtoverlay=spi1-1cs\ndtparam=cs0_spidev=off", "leaves this device out"),
        (PI4, "1.1", "dtoverlay=spi1-1cs", "Add dtoverlay=spi1-2cs"),
        (PI4, "3.0", "dtoverlay=spi3-1cs-pi5", "Add dtoverlay=spi3-1cs to"),
        (PI4, "6.0", "dtoverlay=spi1-1cs", "dtoverlay=spi1-1cs takes GPIO 18"),
        (PI5, "3.0", "dtoverlay=spi3-1cs", "reboot for it"),
        (PI5, "3.0", "dtparam=spi=on", "Replace it with dtoverlay=spi0-1cs"),
    ],
)
def test_the_advice_follows_what_config_txt_has(on_pi, model, device, lines, fix):
    (fault,) = on_pi(model, device, lines=lines)
    assert fix in fault


@pytest.mark.parametrize(
    ("model", "chip", "devices", "fix"),
    [
        (PI4, "apa102", ("0.0", "0.1"), "/dev/spidev1.0 with dtoverlay=spi1-1cs"),
        (PI4, "ws2812", ("0.0", "0.1"), "no free bus"),
        (PI5, "ws2812", ("0.0", "1.0", "1.1"), "/dev/spidev2.0 with dtoverlay=spi2-1cs-pi5"),
    ],
)
def test_a_strip_that_shares_a_bus_is_sent_to_one_that_suits_it(on_pi, model, chip, devices, fix):
    (fault,) = on_pi(model, *devices, there=True, chip=chip)
    assert fix in fault
