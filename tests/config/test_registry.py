from types import SimpleNamespace

import pytest

from ledbridge import inputs
from ledbridge.config.loader import parse
from ledbridge.config.registry import Registry
from ledbridge.config.schema import schema
from ledbridge.ground.errors import ConfigError

CHIP = "from ledbridge.outputs.ws2801 import Ws2801\nclass Thing(Ws2801):\n"
CONFIG = b"outputs: {a: {type: %s, device: virtual, pixels: 1}}"


def install(tmp_path, monkeypatch, source):
    module = tmp_path.name
    (tmp_path / f"{module}.py").write_text(source)
    (info := tmp_path / "lamps-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: lamps\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[ledbridge.outputs]\nlamp = {module}:Thing\n")
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import not_there", "ModuleNotFoundError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("Thing = 3", "not a subclass of ledbridge.plugin.Chip"),
        ("from ledbridge.plugin import SpiChip as Thing", "does not define encode"),
    ],
)
def test_a_broken_plugin_is_named_and_troubles_only_its_users(tmp_path, monkeypatch, source, cause):
    install(tmp_path, monkeypatch, source)
    with pytest.raises(ConfigError, match=f'plugin "lamp" .* package lamps.*{cause}'):
        parse(CONFIG % b"lamp")
    assert parse(CONFIG % b"ws2801").outputs["a"].pixels == 1
    assert "lamp" not in str(schema())


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (f"{CHIP}    bits = 12", "its bits is 12, and must be a whole number from 4 to 8"),
        (f"{CHIP}    bits = 7.0", "its bits is 7.0"),
        (f"{CHIP}    latch_seconds = float('nan')", "its latch_seconds is nan"),
        (f"{CHIP}    bits = property(lambda self: self.pixels)", "its bits is 1,"),
    ],
)
def test_a_plugins_wrong_number_is_named(tmp_path, monkeypatch, source, cause):
    install(tmp_path, monkeypatch, source)
    with pytest.raises(ConfigError, match=f'plugin "lamp" .*{cause}'):
        parse(CONFIG % b"lamp")


@pytest.mark.parametrize("name", ["bits", "latch_seconds"])
def test_a_plugin_may_work_its_numbers_out_from_its_keys(tmp_path, monkeypatch, name):
    install(tmp_path, monkeypatch, f"{CHIP}    {name} = property(lambda self: self.pixels + 4)")
    assert getattr(parse(CONFIG % b"lamp").outputs["a"], name) == 5


def test_a_plugin_keeps_a_name_that_was_free_in_a_release():
    registry = Registry("", inputs.BUILT_IN, lambda _: None, inputs.YIELDING)
    plugin = SimpleNamespace(load=lambda: dict)
    registry._plugins = lambda: dict.fromkeys(("show", "udp"), plugin)
    found = [registry.load(name).__name__ for name in ("show", "light", "udp")]
    assert found == ["dict", "LightInput", "UdpInput"]
