import pytest

from ledbridge.config.loader import parse
from ledbridge.config.schema import schema
from ledbridge.ground.errors import ConfigError

CHIP = "from ledbridge.outputs.ws2801 import Ws2801\nclass Thing(Ws2801):\n"


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import not_there", "ModuleNotFoundError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("Thing = 3", "not a subclass of ledbridge.plugin.Chip"),
        ("from ledbridge.plugin import SpiChip as Thing", "does not define encode"),
        (f"{CHIP}    bits = 12", "its bits is 12, and must be a whole number from 4 to 8"),
        (f"{CHIP}    bits = 7.0", "its bits is 7.0"),
        (f"{CHIP}    latch_seconds = float('nan')", "its latch_seconds is nan"),
    ],
)
def test_a_broken_plugin_is_named_and_troubles_only_its_users(tmp_path, monkeypatch, source, cause):
    module = tmp_path.name
    (tmp_path / f"{module}.py").write_text(source)
    (info := tmp_path / "lamps-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: lamps\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[ledbridge.outputs]\nlamp = {module}:Thing\n")
    monkeypatch.syspath_prepend(tmp_path)
    config = b"outputs: {a: {type: %s, device: virtual, pixels: 1}}"
    with pytest.raises(ConfigError, match=f'plugin "lamp" .* package lamps.*{cause}'):
        parse(config % b"lamp")
    assert parse(config % b"ws2801").outputs["a"].pixels == 1
    assert "lamp" not in str(schema())
