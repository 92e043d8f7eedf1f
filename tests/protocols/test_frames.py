"""Whole frames, and sync. Each universe is one pixel, whose red is the number of its frame."""

from tests.bench import Case, Fake
from tests.packets import Desk
from tests.properties import given, st


class Frames(Case):
    def setUp(self):
        self.rig, self.desk = Fake("sacn", universes="1-3", channels_per_universe=3), Desk()

    def frame(self, number, universes=(1, 2, 3), **fields):
        return [self.desk.data(each, [number, 0, 0], **fields) for each in universes]

    @property
    def shown(self):
        return [[pixel and pixel[0] for pixel in frame] for frame in self.rig.frames]


class WholeFrames(Frames):
    def test_a_frame_is_shown_as_its_last_universe_arrives_in_any_order(self):
        for number, order in enumerate([(1, 2, 3), (3, 1, 2), (2, 3, 1)], 1):
            for datagram in self.frame(number, order):
                self.assertEqual(len(self.shown), number - 1)
                self.rig.send(datagram)
            self.rig.wait(0.02)
        self.assertEqual(self.shown, [[1] * 3, [2] * 3, [3] * 3])

    def test_a_frame_that_skips_a_universe_is_shown_after_a_gap(self):
        self.rig.send(*self.frame(1))
        self.rig.wait(1)
        self.rig.send(*self.frame(2, (1, 3)))
        self.rig.wait(0.004)
        self.assertEqual(self.shown, [[1, 1, 1]])
        self.rig.wait(0.002)
        self.assertEqual(self.shown, [[1, 1, 1], [2, 1, 2]])

    def test_the_rest_of_a_frame_is_awaited_from_a_sender_whose_frames_are_complete(self):
        for number in range(1, 6):
            self.rig.burst(*self.frame(number))
        self.rig.send(*self.frame(6, (1, 3)))
        self.rig.wait(0.024)
        self.assertEqual(self.shown[-1], [5, 5, 5])
        self.rig.wait(0.01)
        self.assertEqual(self.shown[-1], [6, 5, 6])

    def test_of_the_frames_that_were_read_in_one_go_the_newest_whole_one_is_shown(self):
        self.rig.backlog(*self.frame(1), *self.frame(2), *self.frame(3), *self.frame(4, (1, 2)))
        self.assertEqual(self.shown, [[3] * 3])

    def test_a_packet_that_is_overtaken_by_the_next_frame_spoils_only_its_own(self):
        for number in range(1, 9):
            self.rig.burst(*self.frame(number))
        (*early, late), following = self.frame(9), self.frame(10)
        self.rig.burst(*early)
        self.rig.burst(following[0], late, *following[1:])
        self.assertEqual(self.shown[-2:], [[9, 9, 8], [10] * 3])

    def test_a_universe_that_arrives_again_ends_the_frame(self):
        self.rig.send(*self.frame(1), *self.frame(2, (1, 2)), *self.frame(3, (1,)))
        self.assertEqual(self.shown, [[1, 1, 1], [2, 2, 1]])

    def test_a_sender_of_some_universes_is_not_kept_waiting_for_the_rest(self):
        self.rig.burst(*self.frame(1, (1, 2)))
        self.rig.send(*self.frame(2, (1, 2)))
        self.assertEqual(self.shown, [[1, 1, None], [2, 2, None]])

    def test_a_bridge_that_starts_in_mid_frame_falls_into_step(self):
        datagrams = [datagram for number in range(1, 5) for datagram in self.frame(number)]
        self.rig.send(*datagrams[1:])
        self.assertEqual(self.shown[-3:], [[2] * 3, [3] * 3, [4] * 3])

    def test_a_program_with_a_cid_for_each_universe_still_makes_whole_frames(self):
        desks = {universe: Desk(bytes([universe])) for universe in (1, 2, 3)}
        for number in (1, 2, 3):
            self.rig.burst(*(desk.data(u, [number, 0, 0]) for u, desk in desks.items()))
        self.assertEqual(self.shown[-2:], [[2] * 3, [3] * 3])
        self.assertEqual([frame for frame in self.shown if len(set(frame) - {None}) > 1], [])

    @given(st.integers(6, 14), st.booleans(), st.booleans())
    def test_one_lost_or_overtaken_packet_tears_no_later_frame(self, place, lost, gaps):
        self.setUp()
        datagrams = [datagram for number in range(1, 11) for datagram in self.frame(number)]
        if lost:
            datagrams[place] = None
        else:
            datagrams[place : place + 2] = datagrams[place + 1], datagrams[place]
        for index, datagram in enumerate(datagrams):
            self.rig.send(*filter(None, [datagram]))
            self.rig.wait(0.02 if gaps and index % 3 == 2 else 0)
        later = range(place // 3 + (2 if lost else 3), 11)
        self.assertEqual(self.shown[-len(later) :], [[number] * 3 for number in later])


class Sync(Frames):
    def synchronise(self):
        self.rig.burst(*self.frame(1, sync=9), self.desk.sync(9))
        self.rig.frames.clear()

    def test_data_waits_for_its_sync_packet(self):
        self.synchronise()
        self.rig.send(*self.frame(2, sync=9), self.desk.sync(8))
        self.rig.wait(1)
        self.assertEqual(self.shown, [])
        self.rig.send(self.desk.sync(9))
        self.assertEqual(self.shown, [[2] * 3])
        self.assertTrue(self.rig.input.details()["synchronised"])

    def test_data_is_not_held_for_sync_packets_that_never_come(self):
        self.rig.send(*self.frame(1, sync=9), *self.frame(2, sync=9))
        self.assertEqual(self.shown, [[1] * 3, [2] * 3])
        self.assertEqual(self.rig.input.sync_groups(), ["239.255.0.9"])

    def test_it_falls_back_within_two_and_a_half_seconds(self):
        self.synchronise()
        self.rig.wait(1)
        self.rig.send(*self.frame(2, sync=9))
        self.rig.wait(1.4)
        self.rig.send(*self.frame(3, sync=9))
        self.assertEqual(self.shown, [[2] * 3, [3] * 3])

    def test_data_that_names_no_address_is_not_held(self):
        self.synchronise()
        self.rig.burst(*self.frame(2))
        self.assertEqual(self.shown, [[2] * 3])

    def test_a_late_sync_packet_releases_nothing(self):
        self.synchronise()
        self.rig.burst(*self.frame(2, sync=9), self.desk.sync(9, sequence=0))
        self.assertEqual((self.shown, self.rig.drops), ([], {"out_of_order": 1}))

    def test_a_backup_desks_sync_does_not_release_the_main_desks_frame(self):
        self.synchronise()
        backup = Desk(b"backup", 50)
        self.rig.burst(*self.frame(2, (1,), sync=9), backup.data(1, [7], sync=9), backup.sync(9))
        self.assertEqual({tuple(frame) for frame in self.shown}, set())
        self.assertEqual([pixel[0] for pixel in self.rig.look], [1] * 3)

    def test_a_sender_that_syncs_for_itself_is_deaf_to_others(self):
        self.synchronise()
        other = Desk(b"other")
        self.rig.burst(*self.frame(2, (1,), sync=9), other.sync(9, sequence=100))
        self.assertEqual(self.shown, [])
        self.rig.send(*self.frame(2, (2, 3), sync=9), self.desk.sync(9))
        self.assertEqual((self.shown, self.rig.drops), ([[2] * 3], {}))

    def test_a_sender_of_nothing_but_sync_packets_speaks_for_those_that_name_them(self):
        for number, syncer in enumerate([Desk(b"one"), Desk(b"two"), Desk(b"one")], 1):
            self.rig.burst(*self.frame(number, sync=9))
            self.assertEqual(len(self.shown), max(number - 1, 1))
            self.rig.send(syncer.sync(9, sequence=50 - number), host="10.0.0.7")
        self.assertEqual((self.shown[-1], self.rig.drops), ([3] * 3, {}))

    def test_its_own_sync_may_come_from_its_other_address(self):
        self.rig.burst(*self.frame(1, sync=9))
        self.rig.send(self.desk.sync(9), host="10.0.0.7")
        self.rig.burst(*self.frame(2, sync=9))
        self.rig.send(Desk(b"other").sync(9), host="10.0.0.8")
        self.assertEqual(self.shown, [[1] * 3])
        self.rig.send(self.desk.sync(9), host="10.0.0.7")
        self.assertEqual(self.shown, [[1] * 3, [2] * 3])
