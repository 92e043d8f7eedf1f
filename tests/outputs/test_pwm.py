"""PWM on a file tree that keeps the kernel's rules."""

import errno

import pytest

from ledbridge.config.loader import parse
from ledbridge.ground.errors import ConfigError, HostError
from ledbridge.outputs import pwm
from tests.bench import drive
from tests.pixels.test_router import canvas_of
from tests.waiting import until_equal

FILES = ("period", "duty_cycle", "enable")


class Kernel(pwm.Sysfs):
    def __init__(self, chip):
        self.chip, self.writes, self.refusals = chip, [], 0
        (chip / "npwm").write_text("4\n")

    def export(self, channel, values=(0, 0, 0)):
        (self.chip / f"pwm{channel}").mkdir()  # a second export fails, as in the kernel
        for name, value in zip(FILES, values, strict=True):
            (self.chip / f"pwm{channel}" / name).write_text(f"{value}\n")

    def state(self, channel):
        return tuple(self.read(self.chip / f"pwm{channel}" / name) for name in FILES)

    def write(self, path, value):
        if path.name == "export":
            self.export(value)
            self.refusals = 2
            return
        if self.refusals:  # udev has not made the files writable yet
            self.refusals -= 1
            raise PermissionError(errno.EACCES, "Permission denied")
        after = {name: self.read(path.parent / name) for name in FILES} | {path.name: value}
        if not after["period"] or after["duty_cycle"] > after["period"]:
            raise OSError(errno.EINVAL, "Invalid argument")
        self.writes.append((path.parent.name, path.name, value))
        (path.parent / "new").write_text(f"{value}\n")
        (path.parent / "new").replace(path)


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    found = Kernel(tmp_path)
    monkeypatch.setattr(pwm, "Sysfs", lambda: found)
    return found


def config(kernel, keys):
    text = f"""
        inputs: {{a: {{type: pattern}}}}
        outputs: {{b: {{type: pwm, device: {kernel.chip}, {keys}}}}}
        routes: [{{input: a, output: b}}]"""
    return parse(text.encode())


def test_channels_are_exported_and_only_what_changed_is_written(kernel):
    device = config(kernel, "channels: [2, 0, 1]").outputs["b"].open()
    device.write(bytes([255, 51, 0]))
    assert [kernel.state(each) for each in (2, 0, 1)] == [
        (10**6, 10**6, 1),
        (10**6, 200_000, 1),
        (10**6, 0, 1),
    ]
    kernel.writes.clear()
    device.write(bytes([255, 0, 0]))
    assert kernel.writes == [("pwm0", "duty_cycle", 0)]


def test_a_channel_left_with_a_longer_duty_is_taken_over(kernel):
    kernel.export(0, (20_000_000, 15_000_000, 1))
    config(kernel, "pwm_hz: 2000").outputs["b"].open()
    assert kernel.state(0) == (500_000, 0, 1)


def test_a_one_colour_strip_follows_its_route_and_is_dark_on_exit(kernel):
    kernel.export(3)
    loaded = config(kernel, "channels: 3")
    _, stop = drive(loaded.outputs["b"], canvas_of([102]))
    try:
        until_equal(lambda: kernel.state(3), (10**6, 400_000, 1))
    finally:
        stop()
    assert kernel.state(3) == (10**6, 0, 1)


def test_set_up_mistakes_come_with_their_fix(kernel):
    with pytest.raises(HostError, match="has 4 channels"):
        config(kernel, "channels: 4").outputs["b"].open()
    with pytest.raises(ConfigError, match="one channel, or three"):
        config(kernel, "channels: [0, 1]")
    (kernel.chip / "npwm").unlink()
    with pytest.raises(HostError, match="dtoverlay=pwm"):
        config(kernel, "").outputs["b"].open()


def test_the_real_files_are_written_as_text(tmp_path):
    (tmp_path / "period").write_text("123456789\n")
    pwm.Sysfs().write(tmp_path / "period", 1000)
    assert (tmp_path / "period").read_text() == "1000\n"
