import pytest

from ledbridge.config.loader import parse
from ledbridge.ground.errors import ConfigError

OUTPUTS = "outputs:\n  strip: {type: ws2801, device: virtual, pixels: 1}\n"


def faults(text):
    with pytest.raises(ConfigError) as refusal:
        parse(text.encode())
    return str(refusal.value)


@pytest.mark.parametrize("secret", ["c0ffee", "plum-and-pear", "Xy7" * 30])
@pytest.mark.parametrize(
    "broken",
    [
        "web: {token:%s}",
        "web: {tokn:%s}",
        "web: {token %s}",
        "web: {token=%s}",
        "web: {token%s}",
        "web: {%s}",
        "web: {token: abc,%s}",
        "web: {token: %s %s}",
        "web: {token: [%s]}",
        "web: {listen: 127.0.0.1:8088 token:%s}",
        "web:\n  listen: 8088\n    token:%s",
        "web:\n  listen: 8088\n  token:%s",
        "web:\n  token: *%s",
        "web:\n  token: !%s",
        "web:\n  token: #%s",
        "web:\n  token:\n  %s: 1",
        "web: {token: '%s}",
        "token %s: 1",
        "fps: 60\n  Token=%s",
        "fps: LEDBRIDGE_WEB_TOKEN=%s",
        "inputs: {token:%s}\nroutes: [{input: nothing, output: strip}]",
        "web: {token:%s, token:%s}",
        "mqtt: {host: a, password:%s}",
        "mqtt: {host: a, pasword: %s}",
        "mqtt: {host: a, password: [%s]}",
        "mqtt: {host: 'ann:%s@broker'}",
        "mqtt: mqtt://ann:%s@broker",
        "mqtt:\n  host: a\n    password: %s",
        "mqtt:\n  host: a\npassword:%s",
    ],
)
def test_a_secret_reaches_no_message_however_its_line_is_broken(broken, secret):
    assert secret[:6] not in faults(OUTPUTS + broken.replace("%s", secret))


def test_other_faults_beside_a_secret_are_still_spelt_out():
    said = faults(OUTPUTS + "web: {token: plum-and-pear, listen: 99999, tken: x}\nfsp: 3")
    assert all(part in said for part in ('"99999"', '"tken"; did you mean "token"', '"fsp"'))
