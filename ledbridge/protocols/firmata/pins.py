"""An Uno's pins. They keep their modes and states for clients that ask, and drive nothing."""

from ledbridge.protocols.firmata.framing import (
    ANALOG_WRITE,
    END_SYSEX,
    PORT_WRITE,
    REPORT_ANALOG,
    REPORT_PORT,
    SET_MODE,
    SET_VALUE,
    START_SYSEX,
    number_of,
)

_INPUT = 0
_OUTPUT = 1
_ANALOG = 2
_PWM = 3
_SERVO = 4
_I2C = 6
_PULLUP = 11

_PINS = range(20)
_DIGITAL_PINS = range(2, 20)  # Pins 0 and 1 carry the serial line.
_ANALOG_PINS = range(14, 20)
_PORT_PINS = 8
# Each mode has its bits of resolution, and its pins. pyFirmata counts a pin as digital only if
# output comes straight after input.
_MODES = {
    _INPUT: (1, _DIGITAL_PINS),
    _OUTPUT: (1, _DIGITAL_PINS),
    _PULLUP: (1, _DIGITAL_PINS),
    _ANALOG: (10, _ANALOG_PINS),
    _PWM: (8, (3, 5, 6, 9, 10, 11)),
    _SERVO: (14, _DIGITAL_PINS),
    _I2C: (1, (18, 19)),
}

_MAPPING_QUERY = 0x69
_MAPPING = 0x6A
_CAPABILITY_QUERY = 0x6B
_CAPABILITIES = 0x6C
_STATE_QUERY = 0x6D
_STATE = 0x6E
_EXTENDED_ANALOG = 0x6F
_SERVO_CONFIG = 0x70
_NONE = 0x7F  # This ends a pin's list of modes, and stands for "no analog channel".


def _sysex(command: int, data: list[int]) -> bytes:
    return bytes([START_SYSEX, command, *data, END_SYSEX])


def _modes_of(pin: int) -> list[int]:
    listed = [(mode, bits) for mode, (bits, pins) in _MODES.items() if pin in pins]
    return [*(byte for pair in listed for byte in pair), _NONE]


_FIXED_ANSWERS = {
    _CAPABILITY_QUERY: _sysex(_CAPABILITIES, [byte for pin in _PINS for byte in _modes_of(pin)]),
    _MAPPING_QUERY: _sysex(
        _MAPPING, [_ANALOG_PINS.index(pin) if pin in _ANALOG_PINS else _NONE for pin in _PINS]
    ),
}


class Pins:
    def __init__(self) -> None:
        self._modes = dict.fromkeys(_PINS, _INPUT)
        self._modes |= dict.fromkeys(_DIGITAL_PINS, _OUTPUT) | dict.fromkeys(_ANALOG_PINS, _ANALOG)
        self._states = dict.fromkeys(_PINS, 0)

    def command(self, message: bytes) -> bytes:
        """Act on a whole command that is no sysex, and return the reply."""
        status = message[0]
        data = message[1:]
        kind = status & 0xF0
        channel = status & 0x0F
        if status == SET_MODE:
            self._set_mode(data[0], data[1])
        elif status == SET_VALUE:
            self._write(data[0], data[1], _OUTPUT)
        elif kind == ANALOG_WRITE:
            self._write(channel, number_of(data), _PWM, _SERVO)
        elif kind == PORT_WRITE:
            for bit in range(_PORT_PINS):
                self._write(channel * _PORT_PINS + bit, number_of(data) >> bit & 1, _OUTPUT, _INPUT)
        # An input never changes, so it is reported just once.
        elif kind == REPORT_ANALOG and data[0] and channel < len(_ANALOG_PINS):
            return bytes([ANALOG_WRITE | channel, 0, 0])
        elif kind == REPORT_PORT and data[0] and channel * _PORT_PINS in _PINS:
            return self._port_report(channel)
        return b""

    def sysex(self, command: int, data: bytes) -> bytes:
        """Act on a sysex if it is about pins, and return the reply."""
        if command == _STATE_QUERY and data:
            return self._state_report(data[0])
        if command == _EXTENDED_ANALOG and data[1:]:
            self._write(data[0], number_of(data[1:4]), _PWM, _SERVO)
        elif command == _SERVO_CONFIG and data:
            self._set_mode(data[0], _SERVO)
        return _FIXED_ANSWERS.get(command, b"")

    def _set_mode(self, pin: int, mode: int) -> None:
        if mode in _MODES and pin in _MODES[mode][1]:
            self._modes[pin] = mode
            self._states[pin] = int(mode == _PULLUP)

    def _write(self, pin: int, state: int, *modes: int) -> None:
        if pin in _DIGITAL_PINS and self._modes[pin] in modes:
            self._states[pin] = state

    def _port_report(self, port: int) -> bytes:
        """Nothing is connected, so an input is high only if it is pulled up."""
        high = 0
        for bit in range(_PORT_PINS):
            pin = port * _PORT_PINS + bit
            if self._modes.get(pin) in (_INPUT, _PULLUP):
                high |= self._states[pin] << bit
        return bytes([PORT_WRITE | port, high & 0x7F, high >> 7])

    def _state_report(self, pin: int) -> bytes:
        """A pin that the board lacks is answered too, with no mode."""
        if pin not in _PINS:
            return _sysex(_STATE, [pin])
        state = self._states[pin]
        groups = [state >> shift & 0x7F for shift in range(0, state.bit_length() or 1, 7)]
        return _sysex(_STATE, [pin, self._modes[pin], *groups])
