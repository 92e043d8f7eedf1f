"""Several sources on one universe."""

from tests.bench import Case, Fake
from tests.packets import BLACK, BLUE, GREEN, RED, Desk, art_dmx, flat
from tests.properties import given, st

NEWCOMER_SECONDS = 0.05


def reference(sources, htp):
    """Each channel on its own. A source is (priority, levels, per-address priorities or None)."""
    merged = []
    for channel in range(6):
        bids = []
        for priority, levels, own in sources:
            if own is not None:
                priority = (own[channel] or None) if channel < len(own) else None
            if priority is not None and channel < len(levels):
                bids.append((priority, levels[channel]))
        best = [level for priority, level in bids if priority == max(bids)[0]]
        merged.append((max(best) if htp else best[0]) if best else None)
    pixels = merged[:3], merged[3:]
    return [None if p == [None] * 3 else tuple(level or 0 for level in p) for p in pixels]


class Merging(Case):
    def setUp(self):
        self.rig = Fake("sacn", universes=1, pixels=1)
        self.main, self.backup = Desk(b"main", 150), Desk(b"backup", 100)

    def keep_sending(self, desk, pixel, seconds):
        for _ in range(round(seconds * 10)):
            self.rig.send(desk.data(1, pixel))
            self.rig.wait(0.1)

    def test_the_highest_priority_wins_even_with_black(self):
        self.rig.burst(self.main.data(1, BLACK), self.backup.data(1, BLUE))
        self.assertEqual(self.rig.look, [BLACK])

    def test_equals_merge_by_the_highest_level_or_the_earliest_source(self):
        for merge, shown in (("htp", (9, 8, 1)), ("first", (9, 2, 0))):
            rig = Fake("sacn", universes=1, pixels=1, merge=merge)
            rig.burst(Desk(b"a").data(1, [9, 2, 0]), Desk(b"b").data(1, [3, 8, 1]))
            rig.wait(NEWCOMER_SECONDS)
            self.assertEqual(rig.look, [shown])

    def test_sources_are_told_apart_by_cid_and_keep_their_own_sequence(self):
        self.rig.burst(Desk(cid=b"one").data(1, RED, 50), Desk(cid=b"two").data(1, BLUE, 45))
        self.rig.wait(NEWCOMER_SECONDS)
        self.assertEqual((self.rig.look, self.rig.drops), ([(255, 0, 255)], {}))

    def test_a_source_can_change_its_priority_and_change_it_back(self):
        for priority, shown in ((150, RED), (50, BLUE), (150, RED)):
            self.main.priority = priority
            self.rig.burst(self.main.data(1, RED), self.backup.data(1, BLUE))
            self.rig.wait(NEWCOMER_SECONDS)
            self.assertEqual(self.rig.look, [shown])

    def test_a_backup_takes_over_from_a_silent_desk_with_no_black_frame(self):
        self.rig.burst(self.main.data(1, RED))
        self.keep_sending(self.backup, BLUE, 2.3)
        self.assertEqual(self.rig.look, [RED])
        self.keep_sending(self.backup, BLUE, 0.3)
        self.assertEqual(self.rig.look, [BLUE])
        self.assertEqual({frame[0] for frame in self.rig.frames}, {RED, BLUE})

    def test_a_backup_takes_over_at_once_from_a_terminated_stream(self):
        self.rig.burst(self.main.data(1, RED), self.backup.data(1, BLUE))
        self.rig.burst(*(self.main.terminate(1, GREEN) for _ in range(3)))
        self.assertEqual(self.rig.look, [BLUE])
        self.assertEqual({frame[0] for frame in self.rig.frames}, {RED, BLUE})

    def test_a_stranger_cannot_terminate_a_stream(self):
        self.rig.burst(self.main.data(1, RED), self.backup.terminate(1))
        self.assertEqual(self.rig.look, [RED])

    def test_a_ninth_source_is_dropped_unless_it_outranks_one(self):
        self.rig.burst(*(Desk(bytes([n])).data(1, [n, 0, 0]) for n in range(1, 10)))
        self.rig.wait(NEWCOMER_SECONDS)
        self.assertEqual((self.rig.look, self.rig.drops), ([(8, 0, 0)], {"too_many_sources": 1}))
        self.rig.burst(self.main.data(1, GREEN))
        self.rig.wait(NEWCOMER_SECONDS)
        self.assertEqual((self.rig.look, len(self.rig.input.senders())), ([GREEN], 8))

    def test_per_address_priority_splits_a_universe_between_desks(self):
        rig = Fake("sacn", universes=1, pixels=3)
        rig.burst(self.backup.data(1, flat([BLUE] * 2)), self.main.data(1, flat([RED] * 3)))
        rig.burst(self.main.priorities(1, [200] * 3 + [50] * 3))
        self.assertEqual(rig.look, [RED, BLUE, None])

    def test_per_address_priority_lapses(self):
        self.rig.burst(self.main.data(1, RED), self.main.priorities(1, [0, 0, 0]))
        self.assertEqual(self.rig.look, [None])
        self.keep_sending(self.main, RED, 2.6)
        self.assertEqual(self.rig.look, [RED])

    def test_per_address_priority_does_not_keep_a_source_alive(self):
        self.rig.burst(self.main.data(1, RED))
        for _ in range(3):
            self.rig.send(self.main.priorities(1, [200] * 3))
            self.keep_sending(self.backup, BLUE, 1)
        self.assertEqual(self.rig.look, [BLUE])

    _priorities = st.sampled_from([0, 1, 100, 200])
    _source = st.tuples(
        _priorities, st.binary(max_size=6), st.none() | st.lists(_priorities, max_size=6)
    )

    @given(st.lists(_source, min_size=1, max_size=4), st.booleans())
    def test_the_merge_agrees_with_a_plain_reference(self, sources, htp):
        rig = Fake("sacn", universes=1, pixels=2, merge="htp" if htp else "first")
        for number, (priority, levels, own) in enumerate(sources):
            desk = Desk(bytes([number]), priority)
            rig.burst(desk.data(1, levels), *([] if own is None else [desk.priorities(1, own)]))
        rig.wait(NEWCOMER_SECONDS)
        self.assertEqual(rig.look, reference(sources, htp))


class Newcomers(Case):
    """ETC's library sends its per-address priorities 11.5 ms after its levels."""

    def setUp(self):
        self.rig = Fake("sacn", universes=1, pixels=2)
        self.house, self.tester = Desk(b"house"), Desk(b"tester", 200)
        self.rig.burst(self.house.data(1, flat([BLUE] * 2)))

    def test_one_with_per_address_priority_never_takes_the_other_channels(self):
        self.rig.send(self.tester.data(1, flat([BLACK, RED])))
        self.rig.wait(0.0115)
        self.rig.burst(self.tester.priorities(1, [0] * 3 + [200] * 3))
        self.assertEqual(self.rig.frames, [[BLUE, BLUE], [BLUE, RED]])

    def test_one_without_takes_over_after_50_ms_with_no_further_packet(self):
        self.rig.send(self.tester.data(1, flat([RED] * 2)))
        self.rig.wait(0.045)
        self.assertEqual(self.rig.look, [BLUE] * 2)
        self.rig.wait(0.015)
        self.assertEqual(self.rig.look, [RED] * 2)

    def test_it_does_not_wait_for_a_source_that_has_left(self):
        self.rig.burst(self.tester.data(1, flat([RED] * 2)), self.house.terminate(1))
        self.assertEqual(self.rig.frames, [[BLUE] * 2, [RED] * 2])

    def test_it_takes_all_of_its_universes_in_one_frame(self):
        rig = Fake("sacn", universes="1-3", channels_per_universe=3)
        rig.burst(*(self.house.data(universe, BLUE) for universe in (1, 2, 3)))
        for universe in (1, 2, 3):
            rig.send(self.tester.data(universe, RED))
            rig.wait(0.012)
        rig.wait(0.1)
        self.assertEqual(rig.frames, [[BLUE] * 3, [RED] * 3])

    def test_a_second_copy_of_a_stream_leaves_the_first_showing_while_it_waits(self):
        levels, own = flat([BLACK, RED]), [0] * 3 + [200] * 3
        self.rig.burst(self.tester.priorities(1, own), self.tester.data(1, levels))
        self.rig.frames.clear()
        self.rig.burst(self.tester.data(1, levels), host="10.0.1.1")
        self.rig.burst(self.house.data(1, flat([GREEN] * 2)))
        self.rig.burst(self.tester.priorities(1, own), host="10.0.1.1")
        self.assertEqual(self.rig.frames, [[GREEN, RED]])

    def test_art_net_has_no_such_priorities_and_does_not_wait(self):
        rig = Fake("artnet", universes=0, pixels=1)
        rig.burst(art_dmx(0, BLUE))
        rig.burst(art_dmx(0, RED), host="10.0.1.1")
        self.assertEqual(rig.look, [(255, 0, 255)])


class OneCid(Case):
    """Every copy of xLights has the same."""

    def setUp(self):
        self.rig = Fake("sacn", universes=1, pixels=1)

    def play(self, *streams, frames=range(1, 120)):
        """A stream is an address, a priority, and frame -> (sequence, pixel) or None."""
        for frame in frames:
            for host, priority, make in streams:
                if sent := make(frame):
                    self.rig.send(Desk(b"same", priority).data(1, sent[1], sent[0]), host=host)
                self.rig.wait(0.01)
        return [frame[0] for frame in self.rig.frames]

    def test_a_backup_on_another_address_stays_under_the_main_desk(self):
        for offset in (0, 5, -5, 128):
            self.setUp()
            main = "10.0.0.1", 150, lambda n: (n, RED)
            backup = "10.0.0.2", 50, lambda n, offset=offset: (n + offset, BLUE)
            self.assertEqual((self.play(main, backup), self.rig.drops), ([RED], {}))

    def test_equals_on_two_addresses_merge(self):
        for offset in (0, 5, -5, 128):
            self.setUp()
            other = "10.0.0.2", 100, lambda n, offset=offset: (n + offset, BLUE)
            shown = self.play(("10.0.0.1", 100, lambda n: (n, RED)), other)
            self.assertEqual(shown[-1], (255, 0, 255))
            self.assertLessEqual(len(shown), 3)

    def test_a_desk_on_two_networks_is_one_source_even_if_one_copy_lags_or_fails(self):
        for lag in (0, 1, 7, 25):
            self.setUp()
            cable = "10.0.0.1", 100, lambda n: n < 80 and (n, (255 - n, n, 0))
            wifi = "10.0.1.1", 100, lambda n, k=lag: n > k and (n - k, (255 - n + k, n - k, 0))
            shown = self.play(cable, wifi)
            self.assertEqual(shown, [(255 - n, n, 0) for n in range(1, 120 - lag)], lag)

    def test_two_programs_on_one_address_earn_a_hint(self):
        self.play(("10.0.0.1", 100, lambda n: (n, RED)), frames=range(300))
        self.assertEqual(self.rig.notices, "")
        other = "10.0.0.1", 100, lambda n: (n + 90, BLUE)
        self.play(("10.0.0.1", 100, lambda n: (n, RED)), other, frames=range(300, 600))
        self.assertIn("two programs on 10.0.0.1", self.rig.notices)
