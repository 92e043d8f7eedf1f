"""The `light` input and the `transition` key."""

import pytest

from ledbridge.cli import main
from ledbridge.config.loader import parse
from ledbridge.ground.errors import ConfigError
from ledbridge.outputs.ws2801 import Ws2801

CONFIG = """
inputs:
  lamp: {type: light, pixels: 2}
outputs:
  shelf: {type: ws2801, device: virtual, pixels: 2}
routes: [{input: lamp, output: shelf}]
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lamp", "shelf", ':3: input "shelf": an output has this name.*another name'),
        ("light,", "light, timeout: 5,", ":3: .*leave timeout out"),
        ("light,", "light, transition: 9999,", ":3: .*transition.*3600"),
        ("routes", "hyperion: {instances: [lump]}\nroutes", 'no output or light "lump".*"lamp"'),
    ],
)
def test_a_mistake_gets_its_line_and_its_fix(old, new, message):
    with pytest.raises(ConfigError, match=message):
        parse(CONFIG.replace(old, new).encode())


@pytest.mark.parametrize(("keys", "hints"), [("", True), ("gamma: 1, ", False)])
def test_check_hints_at_gamma_for_a_light_with_none(tmp_path, capsys, keys, hints):
    (path := tmp_path / "config.yaml").write_text(CONFIG.replace("device", f"{keys}device"))
    assert main(["check", str(path)]) == 0
    assert ("gamma: 2.2" in capsys.readouterr().out) == hints


def test_a_plugins_own_transition_keeps_its_meaning():
    class Wiper(Ws2801):
        transition: str = "wipe"

    one, other = (Wiper(type="w", device="virtual", pixels=1, transition=each) for each in "ab")
    assert one.usual_transition == 0
    assert not one.same_device(other)
