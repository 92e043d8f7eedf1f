import json

import pytest

from ledbridge.doctor.devices import relay_line
from ledbridge.doctor.host import Host


@pytest.mark.parametrize(
    ("chips", "header", "passed", "level", "words"),
    [
        (range(5), 4, 4, "ok", "/dev/gpiochip4"),
        (range(5), 4, 0, "fault", 'devices: ["/dev/gpiochip4"]'),
        ([0, 10, 11], 0, 11, "fault", 'devices: ["/dev/gpiochip0"]'),
        (range(11, 16), None, 15, "note", "/dev/gpiochip15"),
        (range(11, 16), None, 0, "fault", 'devices: ["/dev/gpiochip15"]'),
        ([0], 9, 0, "fault", "no GPIO chip here has a line GPIO17"),
        ([], None, 0, "fault", "no GPIO"),
    ],
)
def test_the_chip_is_found_by_the_name_of_the_line(tmp_path, chips, header, passed, level, words):
    service = {"services": {"ledbridge": {"devices": [f"/dev/gpiochip{passed}"]}}}
    files = {"compose/compose.yaml": json.dumps(service)}
    for chip in chips:
        files[f"dev/gpiochip{chip}"] = ""
        if header is not None:
            names = "GPIO16\0GPIO17\0" if chip == header else "BT_ON\0"
            files[f"sys/bus/gpio/devices/gpiochip{chip}/of_node/gpio-line-names"] = names
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    found = relay_line("GPIO17", Host(outside=tmp_path))
    assert (found.level, words in found.text) == (level, True)
