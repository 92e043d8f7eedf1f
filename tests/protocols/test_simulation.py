"""Many senders, each drawn from a seed, played to the rule for whole frames on a fake clock."""

import random

from tests.bench import Case
from tests.protocols.senders import Bench, Habits, held_up, paused

SEEDS = 150
AT_ONCE = 1e-9


def cases(seeds=SEEDS, protocols=("sacn", "artnet", "pieces")):
    for seed in range(seeds):
        rng = random.Random(seed)
        parts = rng.choice([1, 2, 3, 4, 4, 8, 20, 64, rng.randint(2, 64)])
        period = rng.choice([1 / 60, 1 / 44, 1 / 30, 1 / 20])
        spacing, rest = rng.choice(
            [
                (2e-5, period),  # a burst
                (period / 2 / parts, period / 2),  # spread
                (min(period / parts, 0.012), 0),  # the whole period is filled
                (rng.uniform(0.008, 0.012), rng.choice([0, 0.02, 0.1])),  # a microcontroller
            ]
        )
        # With no rest between frames, only the order of the parts shows where one starts.
        evident = rest > 2 * spacing + 0.002
        orders = ["up", "up"] + ["down"] * (evident or parts > 2) + ["odd"] * evident
        orders += ["shuffled"] * (evident and parts > 3)  # or chance would look like a habit
        counter = rng.choice(["each", "each", "shared", "none"])
        habits = Habits(parts, spacing, rest, rng.choice(orders), counter, rng.choice([0, 0.2]))
        protocol = rng.choice(protocols)
        yield rng, habits, Bench(protocol, parts), f"seed {seed}, {protocol}: {habits}"


class Simulation(Case):
    timeout = 120

    def assert_whole(self, bench, packets, since, note, spoilt=(), delay=AT_ONCE):
        self.assertLessEqual(bench.torn(since), set(spoilt), note)
        delays = bench.delays(packets).items()
        late = {n: each for n, each in delays if n >= since and n not in spoilt and each > delay}
        self.assertEqual(late, {}, note)

    def test_with_no_loss_each_frame_is_shown_whole_as_its_last_packet_arrives(self):
        for rng, habits, bench, note in cases():
            packets = habits.play(rng, habits.learnt + 12)
            joined = rng.randrange(habits.parts)  # the bridge may start in mid-frame
            self.assert_whole(bench.play(packets[joined:]), packets, habits.learnt + 1, note)

    def test_a_hold_up_or_a_pause_spoils_at_most_its_own_frame(self):
        for rng, habits, bench, note in cases():
            packets = habits.play(rng, habits.learnt + 20)
            index = (habits.learnt + 8) * habits.parts + rng.randrange(habits.parts)
            packets = rng.choice([held_up, paused])(packets, index, rng.uniform(0.006, 0.2))
            spoilt = [packets[index].frame]
            self.assert_whole(bench.play(packets), packets, habits.learnt, note, spoilt)

    def test_a_loss_spoils_at_most_its_own_frame(self):
        for rng, habits, bench, note in cases():
            if habits.order == "shuffled" and (habits.counter != "each" or "pieces" in note):
                continue  # then nothing tells a lost packet from one that is held up
            packets = habits.play(rng, habits.learnt + 20)
            index = (habits.learnt + 8) * habits.parts + rng.randrange(habits.parts)
            bench.play(packets[:index] + packets[index + 1 :])
            self.assert_whole(bench, packets, habits.learnt, note, [packets[index].frame])

    def test_pauses_of_up_to_a_period_inside_frames_tear_nothing(self):
        for rng, habits, bench, note in cases():
            packets = habits.play(rng, habits.learnt + 30)
            for frame in range(habits.learnt + 8, habits.learnt + 30, 7):
                index = frame * habits.parts + rng.randrange(habits.parts)
                packets = paused(packets, index, rng.uniform(0.007, 0.016))
            self.assert_whole(bench.play(packets), packets, habits.learnt, note)

    def test_duplicates_tear_nothing(self):
        for rng, habits, bench, note in cases(protocols=("sacn", "artnet")):
            packets = habits.play(rng, habits.learnt + 12)
            twice = [each._replace(at=each.at + 1e-6) for each in packets if rng.random() < 0.3]
            self.assert_whole(bench.play(packets + twice), packets, habits.learnt, note)

    def test_a_desk_that_turns_to_sending_changes_only_is_soon_shown_within_a_few_ms(self):
        for rng, habits, bench, note in cases(60):
            habits.spacing, habits.rest, parts = 2e-5, 0.025, range(habits.parts)
            turn = rng.random() < 0.5
            moving = rng.sample(parts, rng.randint(1, min(3, habits.parts)))

            def changed(frame, parts=parts, moving=moving, turn=turn):
                if frame <= 45 or frame % 40 == 0:
                    return parts
                return [parts[frame % len(parts)]] if turn else moving

            note += f", then {'each in turn' if turn else moving}"
            packets = habits.play(rng, 130, changed=changed)
            delays = bench.play(packets).delays(packets)
            self.assertLessEqual(max(delays[frame] for frame in range(65, 131)), 0.0051, note)
            self.assertLessEqual(sum(delay > 0.0051 for delay in delays.values()), 20, note)

    def test_a_sender_that_is_started_again_loses_nothing(self):
        for rng, habits, bench, note in cases(60):
            frames = habits.learnt + rng.randint(5, 12)
            packets = habits.play(rng, frames)
            start = packets[-1].at + rng.uniform(0.5, 1.5)
            packets += habits.play(rng, 10, start, frames + 1)
            self.assert_whole(bench.play(packets), packets, habits.learnt, note)

    def test_a_backup_desk_neither_shows_nor_delays_the_main_one(self):
        for rng, habits, bench, note in cases(60, ["sacn"]):
            packets = habits.play(rng, habits.learnt + 12)
            backup = habits.play(rng, habits.learnt + 12, rng.uniform(1, 2) * habits.period)
            bench.play(packets + [each._replace(desk=2) for each in backup])
            self.assert_whole(bench, packets, habits.learnt, note)
