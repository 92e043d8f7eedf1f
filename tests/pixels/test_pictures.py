"""Layouts, zones, tone and bars. The film and the HDR reference are made by ffmpeg."""

import itertools
import json
import subprocess
import tracemalloc

import numpy as np
import pytest

from ledbridge.config.loader import load, parse
from ledbridge.ground.errors import ConfigError
from ledbridge.pixels.pictures.bars import Bars
from ledbridge.pixels.pictures.crop import NO_CROP, Crop
from ledbridge.pixels.pictures.picture import Packed
from ledbridge.pixels.pictures.zones import Zones
from tests.properties import given, st
from tests.system.rig import needs

CONFIG = """\
outputs: {strip: {type: ws2801, device: virtual, pixels: 1}}
inputs:
  tv:
    type: picture
    layout: %s
"""
WHOLE = "{columns: 1, rows: 1}"


def layout_of(text):
    return parse((CONFIG % text).encode()).inputs["tv"].layout


def picture_of(rows):
    return Packed.of(np.array(rows, np.uint8).tobytes(), len(rows[0]), len(rows))


def colours(rows, layout=WHOLE, linear=False, saturation=1, hdr=None, crop=NO_CROP):
    found = Zones(layout_of(layout), linear, saturation).colours(picture_of(rows), crop, hdr)
    return np.frombuffer(found, np.uint8).reshape(-1, 3).tolist()


@pytest.mark.parametrize(
    ("keys", "corners"),
    [
        ("", "a b c d e"),
        ("start: top-right", "b c d e a"),
        ("start: Bottom-Center, direction: counter-clockwise", "c b a e d"),
        ("start: bottom-left, direction: anticlockwise", "d c b a e"),
    ],
)
def test_four_sides_run_from_their_start_and_leave_their_gap(keys, corners):
    places = {"a": (0, 0), "b": (0.9, 0), "c": (0.75, 0.8), "d": (0, 0.8), "e": (0, 0)}
    sides = f"{{top: 1, right: 1, bottom: 2, left: 1, gap: 2, depth: [20%, 10%], {keys}}}"
    zones = tuple(layout_of(sides).zones)
    assert [(zone.hmin, zone.vmin) for zone in zones] == [places[each] for each in corners.split()]


ZONES = [{"hmin": 0, "hmax": 0.5, "vmin": 0, "vmax": 1, "name": "unknown keys are ignored"}]


@pytest.mark.parametrize(
    "export",
    [
        ZONES,
        {"instances": [{"settings": {"leds": ZONES}}]},
        {"settings": [{"type": "device"}, {"type": "leds", "config": json.dumps(ZONES)}]},
    ],
)
def test_an_export_beside_the_config_is_a_layout_in_any_encoding(tmp_path, export):
    (tmp_path / "export.json").write_text(json.dumps(export), "utf-16")
    (tmp_path / "config.yaml").write_text(CONFIG % "export.json")
    assert tuple(load(f"{tmp_path}/config.yaml").inputs["tv"].layout.zones) == ((0, 0.5, 0, 1, 0),)


@pytest.mark.parametrize(
    ("layout", "fault"),
    [
        (
            "\n      top: 3\n      lfet: 2",
            ':7: input "tv": layout has no key "lfet"; did you mean "left"',
        ),
        ("{top: 3, start: middle}", 'layout: start is "middle", but must be top-left'),
        ("{top: 0}", "must have 1 to 16384 LEDs"),
        ("{columns: 200, rows: 200}", "at most 16384 zones"),
        ("[{hmin: 0, hmax: 2, vmin: 0, vmax: 1}]", "zone 0 (from 0) needs hmin"),
        ("missing.json", "cannot be read: No such file"),
        ("/dev/zero", "is not a file"),
    ],
)
def test_a_bad_layout_is_refused_with_its_line(layout, fault):
    with pytest.raises(ConfigError) as refusal:
        layout_of(layout)
    assert fault in str(refusal.value)


@given(st.integers(1, 40), st.integers(1, 40), st.integers(1, 9), st.integers(1, 9))
def test_each_zone_is_the_mean_of_its_pixels(width, height, columns, rows):
    pixels = np.random.default_rng(width).integers(0, 256, (height, width, 3))
    layout, expected = f"{{columns: {columns}, rows: {rows}}}", []

    def span(low, high, size):
        first = min(int(size * low + 0.5), size - 1)
        return slice(first, max(int(size * high + 0.5), first + 1))

    for zone in layout_of(layout).zones:
        part = pixels[span(zone.vmin, zone.vmax, height), span(zone.hmin, zone.hmax, width)]
        expected.append((part.sum(axis=(0, 1)) // (part.size // 3)).tolist())
    assert colours(pixels, layout) == expected


def test_a_large_picture_is_sampled_evenly():
    ramp = np.broadcast_to((np.arange(1920) * 256 // 1920)[None, :, None], (1080, 1920, 3))
    greys = [grey for grey, _, _ in colours(ramp, "{columns: 4, rows: 1}")]
    assert greys == pytest.approx([31.5, 95.5, 159.5, 223.5], abs=1)


def test_grouped_zones_are_averaged_and_disabled_ones_are_black():
    zone = "{hmin: %s, hmax: %s, vmin: 0, vmax: 1, %s}"
    zones = (
        zone % (0, 0.5, "group: 1"),
        zone % (0.5, 1, "group: 1"),
        zone % (0, 1, "disabled: true"),
    )
    assert colours([[[10] * 3, [30] * 3]], f"[{', '.join(zones)}]") == [[20] * 3] * 2 + [[0] * 3]


def test_linear_averaging_and_saturation():
    assert colours([[[0] * 3, [255] * 3]], linear=True) == [[188] * 3]
    assert colours([[[200, 100, 100]]], saturation=0) == [[121] * 3]
    assert colours([[[200, 100, 100]]], saturation=2) == [[255, 79, 79]]


def ffmpeg(arguments, data=None):
    command = [
        "ffmpeg",
        "-v",
        "error",
        *arguments.split(),
        "-f",
        "rawvideo",
        "-pix_fmt",
        "rgb24",
        "-",
    ]
    return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True).stdout


@needs("ffmpeg")
@pytest.mark.parametrize("linear", [False, True])
def test_hdr_undoes_ffmpegs_own_conversion_to_pq(linear):
    swatches = [[255] * 3, [128] * 3, [30] * 3, [220, 60, 60], [70, 200, 90], [240, 220, 80]]
    convert = "zscale=tin=bt709:pin=bt709:t=smpte2084:p=bt2020:npl=203,format=gbrp"
    source = "-f rawvideo -pix_fmt rgb24 -s 6x2 -i - -vf format=gbrp,"
    pq = np.frombuffer(
        ffmpeg(source + convert, bytes(np.array([swatches] * 2, np.uint8))), np.uint8
    )
    assert 145 <= pq[0] <= 151  # 58% of the signal is white
    undone = colours(pq.reshape(2, 6, 3), "{columns: 6, rows: 1}", linear, hdr="pq")
    assert np.abs(np.subtract(undone, swatches)).max() <= 6


def test_an_hdr_highlight_keeps_its_hue():
    dim, bright = (
        np.array(colours([[pixel]], hdr="pq")[0]) for pixel in ([130, 120, 100], [210, 199, 177])
    )
    assert max(bright) == 255
    assert bright / max(bright) == pytest.approx(dim / max(dim), abs=0.04)


def crops(frames, fps=10):
    """For each frame, the deeper of the side bars, and of the other two."""
    return [tuple(map(max, each)) for each in all_crops(frames, fps)]


def all_crops(frames, fps=10, margins=NO_CROP):
    bars = Bars()
    return [bars.find(picture_of(each), n / fps, margins) for n, each in enumerate(frames)]


def scene(width=160, height=90, sides=0, top=0, bar=0, seed=1):
    pixels = np.full((height, width, 3), bar, np.uint8)
    inside = pixels[top : height - top, sides : width - sides]
    inside[:] = np.random.default_rng(seed).integers(40, 256, inside.shape)
    return pixels


@pytest.mark.parametrize("fps", [2, 10, 60])
@pytest.mark.parametrize(("sides", "top", "bar"), [(0, 11, 0), (20, 0, 16), (0, 2, 0), (20, 11, 0)])
def test_bars_are_cropped_by_time_in_spite_of_subtitles_a_logo_or_grey(sides, top, bar, fps):
    picture = scene(sides=sides, top=top, bar=bar)
    picture[2:8, 138:156] = picture[80:86, 25:135:2] = picture[80:86, 26:135:3] = 255
    found = crops([picture] * 3 * fps, fps)
    assert (found[0], found[-1]) == ((0, 0), (sides, top))


@pytest.mark.parametrize("size", [(64, 36), (1280, 720), (1920, 1080)])
def test_bars_are_found_at_any_size(size):
    top = round(size[1] * 0.12)
    sides, found = crops([scene(*size, top=top)] * 4, 2)[-1]
    assert sides == 0 and 0 <= found - top <= size[1] // 180


def test_a_dark_scene_is_not_bars_and_does_not_end_a_crop():
    y, x = np.mgrid[-1:1:90j, -1:1:160j]
    lamp = np.repeat((255 * np.exp(-4 * (x * x + y * y)))[..., None], 3, 2)
    lopsided, window = scene(), scene(sides=55, top=25)
    lopsided[:, :20] = lopsided[:11] = 0
    for dark in (lamp, lopsided, window, scene(top=33), np.zeros((90, 160, 3))):
        assert set(crops([dark] * 40)) == {(0, 0)}
    assert crops([scene(top=11)] * 20 + [window] * 40)[-1] == (0, 11)


def test_a_picture_that_fills_the_bars_ends_the_crop_at_once():
    assert crops([scene(top=11)] * 20 + [scene()])[-2:] == [(0, 11), (0, 0)]
    assert crops([scene(top=11)] * 20 + [scene(top=2)])[-2:] == [(0, 11), (0, 2)]


@needs("ffmpeg")
def test_a_film_with_subtitles_a_fade_and_a_change_of_shape():
    """Six seconds of 2.39:1 that fade to black, and then four of 4:3."""
    subtitles = ",".join(
        f"drawbox={x}:325:7:22:white:fill:enable='gt(t,0.2)'" for x in range(130, 510, 14)
    )
    graph = (
        f"testsrc2=640x268:10:6,pad=640:360:0:46,{subtitles},fade=out:st=4:d=1[a];"
        "testsrc2=480x360:10:4,pad=640:360:80:0[b];[a][b]concat,scale=160:90"
    )
    found = crops(
        np.frombuffer(ffmpeg(f"-filter_complex {graph}"), np.uint8).reshape(-1, 90, 160, 3)
    )
    assert set(found[25:60]) <= {(0, 11), (0, 12)}
    assert {top for _, top in found[60:]} == {0}
    assert set(found[85:]) <= {(20, 0), (21, 0)}


def with_overlay(picture, kind):
    picture, (height, width, _) = picture.copy(), picture.shape
    if kind == "seek bar":
        picture[height - 5, 5:-5] = 235
    elif kind == "line at the rim":
        picture[-1] = 235
    elif kind == "panel":
        picture[-height // 5 :] = 60
    elif kind == "side menu":
        picture[:, : width // 4] = 50
    elif kind == "text in both":
        picture[2:7, width // 6 : -width // 6] = picture[-8:-3, width // 6 : -width // 6] = 110
    elif kind == "text at the film":
        picture[5:11, width // 4 : -width // 4] = picture[-11:-5, width // 4 : -width // 4] = 110
    return picture


OVERLAYS = ["seek bar", "line at the rim", "panel", "side menu", "text in both", "text at the film"]


@pytest.mark.parametrize("kind", OVERLAYS)
def test_an_overlay_keeps_the_crop(kind):
    assert set(crops([scene(top=11)] * 20 + [with_overlay(scene(top=11), kind)] * 40)[15:]) == {
        (0, 11)
    }


@pytest.mark.parametrize("kind", ["seek bar", "text in both"])
def test_an_overlay_on_a_black_scene_keeps_the_crop(kind):
    assert crops([scene(top=11)] * 20 + [with_overlay(scene() * 0, kind)] * 40)[-1] == (0, 11)


@pytest.mark.parametrize(
    ("size", "bars"),
    [
        ((320, 180), Crop(down=(22, 24))),
        ((320, 180), Crop(down=(25, 21))),
        ((320, 90), Crop(across=(80, 80))),
        ((160, 90), Crop((20, 20), (20, 20))),
    ],
    ids=["uneven", "more uneven", "16:9 in 32:9", "2.39:1 in 4:3"],
)
def test_each_side_is_cropped_by_its_own_depth_if_a_films_shape_is_left(size, bars):
    (left, right), (top, bottom) = bars
    film = scene(size[0] - left - right, size[1] - top - bottom)
    picture = np.pad(film, [(top, bottom), (left, right), (0, 0)])
    assert all_crops([picture] * 16)[-1] == bars


def test_a_picture_that_fills_one_bar_ends_the_crop():
    dark_rail = scene()
    dark_rail[:, :20] = 0
    assert crops([scene(sides=20)] * 20 + [dark_rail])[-2:] == [(20, 0), (0, 0)]


def test_bars_are_found_behind_a_margin_that_hides_a_coloured_edge():
    picture = scene(sides=20)
    picture[:, -4:] = 255, 0, 255
    assert all_crops([picture] * 16, margins=Crop((0, 8)))[-1] == Crop((20, 12))


@given(st.randoms(use_true_random=True))
def test_no_still_picture_changes_the_crop_more_than_once(chance):
    def any_picture():
        sides, top = chance.choice([0, 0, 3, 20]), chance.choice([0, 2, 11, 12, 20])
        picture = scene(sides=sides, top=top, bar=chance.choice([0, 16]))
        picture = np.roll(picture // chance.choice([1, 1, 8, 30]), chance.randint(-2, 2), axis=0)
        for _ in range(chance.randrange(4)):
            (x, right), (y, low) = (sorted(chance.sample(range(n + 1), 2)) for n in (160, 90))
            picture[y:low, x:right] = chance.choice([0, 0, 25, 235])
        return with_overlay(picture, chance.choice([*OVERLAYS, None, None]))

    before = chance.choice([1, 3, 8])
    found = all_crops([any_picture()] * before + [any_picture()] * 16, fps=4)[before - 1 :]
    assert sum(one != other for one, other in itertools.pairwise(found)) <= 1


@pytest.mark.parametrize("linear", [False, True])
def test_hlg_follows_bt_2100_with_white_at_203_nits(linear):
    """BT.2408 puts white at 75% of the signal, and a grey card's 26 nits at 38%."""
    found = colours([[[191] * 3, [97] * 3]], "{columns: 2, rows: 1}", linear, hdr="hlg")
    assert np.abs(np.subtract(found, [[253] * 3, [255 * (26 / 203) ** (1 / 2.4)] * 3])).max() <= 2


def test_thin_zones_take_a_bounded_number_of_samples():
    zones = Zones(layout_of("{columns: 16384, rows: 1}"), False, 1)
    tracemalloc.start()
    found = zones.colours(Packed.of(bytes([7]) * (3 * 3840 * 2160), 3840, 2160), NO_CROP, None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == bytes([7]) * (3 * 16384) and peak < 80e6
