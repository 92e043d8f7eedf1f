"""What `init` assumes of a sender that does not say whether it is RGB or RGBW."""

import struct

import pytest
from twisted.internet.task import Clock

from ledbridge.config.loader import parse
from ledbridge.survey.draft import draft
from ledbridge.survey.ears import Ears
from ledbridge.survey.formats import Target, assume
from ledbridge.survey.senders import HeardSender


def heard_by_ddp(size, data_type):
    ears = Ears(Clock())
    ears._ddp(struct.pack("!4BIH", 0x41, 0, data_type, 1, 0, size) + bytes(size), "192.0.2.1")
    return list(ears.senders.values())


@pytest.mark.parametrize("data_type", [0, 1])
@pytest.mark.parametrize(
    ("size", "targets", "name"),
    [
        (500, [(125, True)], "RGBW"),
        (480, [(120, True)], "RGBW"),
        (480, [(90, True), (30, True)], "RGBW"),
        (480, [(120, True), (7, False)], "RGBW"),
        (500, [(None, True)], "RGBW"),
        (360, [(120, True)], "RGB"),
        (360, [(90, True), (30, True)], "RGB"),
        (480, [(120, False)], "RGB"),
        (480, [(77, True)], "RGB"),
    ],
)
def test_ddp_with_no_type_goes_by_the_strips(data_type, size, targets, name):
    senders = heard_by_ddp(size, data_type)
    assume(senders, [Target(*each) for each in targets])
    text = draft(senders, "sk6812", "/dev/spidev0.0", 9, "state.json")
    written = parse(text.encode()).inputs["ddp"]
    assert (written.format, written.size) == (name.lower(), size // len(name))
    assert f"assumed to be {name}." in text


@pytest.mark.parametrize(("data_type", "channels"), [(0x0B, 3), (0x1B, 4), (0x1A, 4)])
def test_a_type_that_is_named_is_believed(data_type, channels):
    (sender,) = heard_by_ddp(480, data_type)
    assume([sender], [Target(120 if channels == 3 else 160, True)])
    assert (sender.channels, sender.assumption) == (channels, None)


@pytest.mark.parametrize(("last", "name"), [(288, "rgbw"), (512, "rgb")])
def test_universes_are_rgbw_only_if_they_fit_exactly(last, name):
    sender = HeardSender("sacn", "192.0.2.1", "", 0)
    sender.note(1, 512, 0)
    sender.note(2, last, 0)
    assume([sender], [Target(200, True)])
    text = draft([sender], "sk6812", "/dev/spidev0.0", 200, "state.json")
    assert parse(text.encode()).inputs["sacn"].format == name
