import pytest

from ledbridge.config.loader import parse


def warnings(output, line):
    text = (
        "web: false\ninputs: {a: {type: pattern}}\nroutes: [{input: a, output: b, stretch: true}]\n"
        f"outputs: {{b: {{{output}}}}}\nsupplies: {{s: {{outputs: b, relay: {{line: {line}}}}}}}\n"
    )
    return [each for each in parse(text.encode()).warnings if "relay" in each]


def spi(device):
    return f"type: apa102, pixels: 9, device: /dev/spidev{device}"


PWM = "type: pwm, device: /sys/class/pwm/pwmchip0, channels: 1"
SERIAL = "type: adalight, pixels: 9, device: /dev/serial0"


@pytest.mark.parametrize(
    ("output", "line", "words"),
    [
        (spi("0.0"), 11, 'GPIO11 is SPI0\'s clock, which output "b" uses'),
        (spi("0.0"), 11, "pin 11 is GPIO17"),
        (spi("0.0"), 7, "a chip select of SPI0"),
        (spi("1.1"), 17, "such as GPIO27 on pin 13"),
        (spi("3.0"), 6, "SPI3's data output on a Pi 5"),
        (spi("6.0"), 18, "a chip select of SPI6"),
        (spi("0.0"), 37, "pin 37 is GPIO26"),
        (PWM, 19, "PWM channel 1"),
        (PWM.replace("class/pwm/pwmchip0", "1f00098000.pwm/pwm/pwmchip1"), 19, "PWM channel 1"),
        (SERIAL, 15, "the receive pin"),
    ],
)
def test_a_relay_on_a_pin_in_use_gets_a_warning(output, line, words):
    assert [words in each for each in warnings(output, line)] == [True]


@pytest.mark.parametrize(
    ("output", "line"),
    [(spi("1.0"), 17), (spi("1.0"), 11), (PWM, 18), (SERIAL, "PA7"), (spi("0.0"), 99)],
)
def test_a_relay_on_a_free_pin_gets_none(output, line):
    assert warnings(output, line) == []
