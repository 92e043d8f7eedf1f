from tests.bench import Case, Fake
from tests.packets import BLACK, BLUE, GREEN, RED, WHITE


def after(seconds, **keys):
    rig = Fake("pattern", **keys)
    rig.input.start()
    rig.wait(seconds)
    return rig


class Patterns(Case):
    def test_solid_takes_a_colour_or_a_hue_and_then_needs_no_timer(self):
        self.assertEqual(after(0, color="#201000", pixels=2).look, [(32, 16, 0)] * 2)
        self.assertEqual(after(0, hue=120).look, [GREEN])
        self.assertEqual(after(1).clock.getDelayedCalls(), [])

    def test_blink_is_on_for_half_its_period(self):
        looks = [after(seconds, pattern="blink", period=1).look for seconds in (0.4, 0.6, 1.1)]
        self.assertEqual(looks, [[WHITE], [BLACK], [WHITE]])

    def test_fade_rises_and_falls(self):
        reds = [frame[0][0] for frame in after(1.001, pattern="fade", period=1).frames]
        peak = reds.index(255)
        self.assertEqual(reds, sorted(reds[:peak]) + sorted(reds[peak:], reverse=True))
        self.assertEqual((reds[0], reds[-1]), (0, 0))

    def test_rainbow_spreads_the_wheel_over_its_pixels(self):
        self.assertEqual(after(0, pattern="rainbow", pixels=3).frames[0], [RED, GREEN, BLUE])

    def test_chase_visits_every_pixel_in_turn(self):
        frames = after(0.99, pattern="chase", period=1, pixels=5, color="red").frames
        self.assertEqual(list(dict.fromkeys(frame.index(RED) for frame in frames)), [0, 1, 2, 3, 4])

    def test_white_gives_the_canvas_a_fourth_channel(self):
        self.assertEqual(
            [after(0, **keys).input.canvas.channels for keys in ({}, {"white": 0})], [3, 4]
        )

    def test_a_timeout_ends_it(self):
        self.assertEqual([after(seconds, timeout=3).look for seconds in (2, 4)], [[WHITE], [None]])
