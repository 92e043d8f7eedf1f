import os
import random
import struct
import tempfile
from pathlib import Path

from twisted.trial import unittest

from ledbridge.inputs.show.reader import Reader, examine
from ledbridge.inputs.show.settings import ShowSettings
from ledbridge.protocols.fseq import BadShow, parse, zstd
from tests import shows
from tests.fuzz import try_sample

FRAMES = [bytes([number] * 6) for number in range(10)]


def changed(data, offset, form, value):
    made = bytearray(data)
    struct.pack_into(form, made, offset, value)
    return bytes(made)


class Files(unittest.SynchronousTestCase):
    def new_path(self):
        """Under pytest, trial's own `mktemp` would leave its files in the working folder."""
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        return Path(folder.name, "a.fseq")

    def reader(self, data):
        (path := self.new_path()).write_bytes(data)
        reader = Reader(examine(str(path)))
        self.addCleanup(reader.close)
        return reader

    def refusal(self, data):
        return str(self.assertRaises(BadShow, parse, data[:0xFFFF], len(data)))

    def test_any_part_of_any_frame_is_read_in_any_order(self):
        chance = random.Random(1)
        for packing, version in [(None, 1), (None, 2), ("zstd", 2), ("zlib", 2)] * 8:
            length = chance.choice([1, 7, 40_000])
            frames = [chance.randbytes(length) for _ in range(chance.randint(1, 12))]
            keys = {"packing": packing, "version": version, "per_block": chance.randint(1, 9)}
            reader = self.reader(shows.fseq(frames, tail=b"more", **keys))
            for number in [*range(len(frames)), *chance.choices(range(len(frames)), k=9)]:
                first, stop = sorted(chance.sample(range(length + 1), 2))
                self.assertEqual(
                    reader.read(number, range(first, stop)), frames[number][first:stop]
                )

    def test_an_index_may_have_more_than_255_entries(self):
        frames = [number.to_bytes(2) for number in range(412)]
        reader = self.reader(shows.fseq(frames, packing="zstd", per_block=1))
        self.assertEqual(reader.read(411, range(2)), frames[411])

    def test_with_no_index_the_data_is_one_block_of_any_number_of_streams(self):
        data = changed(shows.fseq(FRAMES, packing="zstd"), 21, "B", 0)
        self.assertEqual([self.reader(data).read(n, range(6)) for n in range(10)], FRAMES)

    def test_a_file_with_no_tables_may_leave_out_its_id(self):
        """Some of the tools for Tesla's cars write such files."""
        head = changed(shows.fseq(FRAMES)[:24], 4, "<H", 24)
        reader = self.reader(changed(head, 21, "B", 0) + b"".join(FRAMES))
        self.assertEqual([reader.read(n, range(6)) for n in range(10)], FRAMES)

    def test_streams_may_be_left_open_and_the_index_may_run_into_the_text_after_it(self):
        """Vixen flushes each block without ending it, and older ones count an entry too many."""
        blocks = [
            zstd.ZstdCompressor().compress(b"".join(part), zstd.ZstdCompressor.FLUSH_BLOCK)
            for part in (FRAMES[:5], FRAMES[5:])
        ]
        index = struct.pack("<4I", 0, len(blocks[0]), 5, len(blocks[1]))
        head = shows.fseq(FRAMES, packing="zstd")[:32] + index + b"\x0a\0spVixen\0" + bytes(8)
        head = changed(changed(head, 4, "<H", len(head)), 21, "B", 3)
        reader = self.reader(head + b"".join(blocks))
        self.assertEqual([reader.read(n, range(6)) for n in range(10)], FRAMES)

    def test_blocks_past_the_last_frame_and_empty_ranges_are_passed_over(self):
        data = shows.fseq(FRAMES, packing="zstd", ranges=[(0, 6), (99, 0)])
        header = parse(changed(data, 14, "<I", 4), len(data))
        self.assertEqual([each.frames for each in header.blocks], [range(3), range(3, 4)])
        self.assertEqual(header.channels, 6)

    def test_a_copy_of_the_same_size_is_noticed(self):
        reader = self.reader(shows.fseq(FRAMES))
        Path(reader.file.path).write_bytes(shows.fseq(FRAMES[::-1]))
        os.utime(reader.file.path, (1, 1))
        self.assertIn("has changed", str(self.assertRaises(BadShow, reader.read, 0, range(6))))

    def test_a_file_that_is_cut_anywhere_is_called_cut_short(self):
        for packing in None, "zstd", "zlib":
            data = shows.fseq(FRAMES, packing=packing)
            for length in range(len(data)):
                self.assertIn("cut short", self.refusal(data[:length]))

    def test_each_false_claim_is_named(self):
        plain, packed = shows.fseq(FRAMES), shows.fseq(FRAMES, packing="zstd")
        for data, words in [
            (b"ESEQ" + plain[4:], "effect sequence"),
            (b'<?xml version="1.0"?>', "render it"),
            (b"ID3\3" + plain, "not an FSEQ file"),
            (changed(plain, 7, "B", 3), "version 3"),
            (changed(plain, 18, "B", 0), "no time"),
            (changed(plain, 14, "<I", 0), "no frames"),
            (changed(plain, 4, "<H", 23), "inside its header"),
            (changed(plain, 20, "B", 3), "unknown compression"),
            (changed(plain, 21, "B", 99), "run into its frames"),
            (changed(packed, 10, "<I", 9_000_000), "the limit is 8388608"),
            (changed(packed, 14, "<I", 0xFFFF_FFFF), "claims a block"),
            (changed(packed, 32, "<I", 1), "out of order"),
            (changed(packed, 40, "<I", 7), "out of order"),
            (shows.fseq(FRAMES, ranges=[(0, 5)]), "do not add up"),
            (shows.fseq(FRAMES, ranges=[(9_000_000, 6)]), "the limit is 8388608"),
        ]:
            self.assertIn(words, self.refusal(data))

    def test_a_block_that_is_short_or_garbled_costs_only_its_own_frames(self):
        data = shows.fseq(FRAMES, packing="zstd")
        first = zstd.compress(b"".join(FRAMES[:3]))
        for block in bytes(len(first)), zstd.compress(b"ab").ljust(len(first), b"\0"):
            reader = self.reader(data.replace(first, block))
            self.assertIn("damaged", str(self.assertRaises(BadShow, reader.read, 1, range(6))))
            self.assertEqual(reader.read(3, range(6)), FRAMES[3])

    def test_a_file_is_warned_of_only_if_it_has_no_channel_of_the_part(self):
        short = shows.write(self.new_path(), FRAMES)
        long = shows.write(self.new_path(), [bytes(12)])
        for start, count in (6, 0), (7, 1):
            settings = ShowSettings(type="show", files=[short, long], start_channel=start)
            self.assertEqual(len(settings.warnings()), count)

    def test_no_damage_raises_anything_else(self):
        chance = random.Random(2)
        for packing in [None, "zstd", "zlib"] * 150:
            data = bytearray(shows.fseq(FRAMES, packing=packing, ranges=[(9, 2), (1, 4)]))
            for _ in range(chance.randint(1, 4)):
                data[chance.randrange(len(data))] = chance.choice(
                    [0, 1, 255, chance.randrange(256)]
                )
            try_sample("fseq", bytes(data))
