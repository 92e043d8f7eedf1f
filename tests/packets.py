"""Datagrams built from the protocols' own descriptions, with none of the bridge's code."""

import struct

BLACK, RED, GREEN, BLUE = (0, 0, 0), (255, 0, 0), (0, 255, 0), (0, 0, 255)
WHITE = (255, 255, 255)


def flat(pixels):
    return bytes(level for pixel in pixels for level in pixel)


class Desk:
    """An sACN source that can set every field."""

    def __init__(self, name=b"desk", priority=100, cid=None):
        self.name, self.priority, self.cid = name, priority, cid or name
        self._sequences = {}

    def _root(self, size, vector):
        length = 0x7000 | size - 16
        return struct.pack("!HH12sHI16s", 16, 0, b"ASC-E1.17", length, vector, self.cid)

    def _next(self, key, sequence):
        self._sequences[key] = self._sequences.get(key, 0) + 1 if sequence is None else sequence
        return self._sequences[key] % 256

    def data(self, universe, levels, sequence=None, options=0, start_code=0, sync=0):
        size, sequence = 126 + len(levels), self._next(universe, sequence)
        framing = struct.pack(
            "!HI64sBHBBH",
            *(0x7000 | size - 38, 2, self.name, self.priority, sync, sequence, options, universe),
        )
        dmp = struct.pack(
            "!HBBHHHB", 0x7000 | size - 115, 2, 0xA1, 0, 1, len(levels) + 1, start_code
        )
        return self._root(size, 4) + framing + dmp + bytes(levels)

    def priorities(self, universe, values):
        return self.data(universe, values, start_code=0xDD)

    def terminate(self, universe, levels=b""):
        return self.data(universe, levels, options=0x40)

    def sync(self, address, sequence=None):
        sequence = self._next("sync", sequence)
        return self._root(49, 8) + struct.pack("!HIBHH", 0x700B, 1, sequence, address, 0)

    def discovery(self, *universes):
        size = 120 + 2 * len(universes)
        framing = struct.pack("!HI64s4x", 0x7000 | size - 38, 2, self.name)
        listed = struct.pack(f"!HIBB{len(universes)}H", 0x7000 | size - 112, 1, 0, 0, *universes)
        return self._root(size, 8) + framing + listed


def art_dmx(universe, levels, sequence=0, length=None, physical=0):
    length = len(levels) if length is None else length
    head = b"Art-Net\0\x00\x50\x00\x0e" + bytes([sequence, physical])
    return head + universe.to_bytes(2, "little") + length.to_bytes(2) + bytes(levels)


ART_SYNC = b"Art-Net\0\x00\x52\x00\x0e\0\0"
ART_POLL = b"Art-Net\0\x00\x20\x00\x0e\0\0"


def ddp(offset, levels, flags=0x41, destination=1):
    timecode = bytes(4) if flags & 0x10 else b""
    return struct.pack("!4BIH", flags, 0, 1, destination, offset, len(levels)) + timecode + levels


def opc(data, channel=0, command=0):
    return bytes([channel, command]) + len(data).to_bytes(2) + data


def adalight(levels):
    high, low = (len(levels) // 3 - 1).to_bytes(2)
    return b"Ada" + bytes([high, low, high ^ low ^ 0x55]) + levels


def awa(levels, magic=b"Awa", calibration=b""):
    high, low = (len(levels) // (4 if magic == b"AWa" else 3) - 1).to_bytes(2)
    total = running = mixed = 0
    for place, level in enumerate(levels + calibration):
        total = (total + level) % 255
        running = (running + total) % 255
        mixed = (mixed + (level ^ place % 256)) % 255
    checks = bytes([total, running, 0xAA if mixed == 0x41 else mixed])
    return magic + bytes([high, low, high ^ low ^ 0x55]) + levels + calibration + checks


def sevens(number, count):
    return bytes(number >> 7 * place & 0x7F for place in range(count))


def pixel_command(command, arguments=b"", strip=0):
    return b"\xf0\x51" + bytes([strip << 4 | command]) + arguments + b"\xf7"


def firmata_fill(rgb, strip=0):
    return pixel_command(4, sevens(int.from_bytes(bytes(rgb)), 4), strip)


def firmata_set(index, rgb, strip=0):
    return pixel_command(3, sevens(index, 2) + sevens(int.from_bytes(bytes(rgb)), 4), strip)


def firmata_config(*lengths, strip=0):
    return pixel_command(1, b"".join(b"\x06" + sevens(each, 2) for each in lengths), strip)


def firmata_show(strip=0):
    return pixel_command(2, strip=strip)
