from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pyforest import Antenna, Scene
from pyforest._plots.canvas import new_figure, picture_bytes
from pyforest._plots.coverage import MapCells, draw_canopy, draw_coverage

BOUNDS = (1000, 2000, 1400, 2300)
LOSS = np.tile(80 + np.arange(40.0), (30, 1))


def drawn(values=LOSS, **options):
    canopy = np.zeros((75, 100))
    canopy[50:, :25] = 20
    shown = {name: options.pop(name) for name in MapCells._fields if name in options}
    cells = MapCells(np.asarray(values), "loss (dB)", "$a_$.tif")._replace(**shown)
    fixed = {"canopy_bounds_m": BOUNDS, "masts_m": {"a": (1200, 2150)}}
    return draw_coverage(cells, BOUNDS, canopy_m=canopy, **fixed | options)


def colours_at(figure, panel, *places):
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    return [pixels[int(y), int(x), :3].tolist() for x, y in figure.axes[panel].transData.transform(places)]


def keys(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize("sign", [1, -1], ids=["loss", "level"])
def test_each_kind_of_cell_is_drawn_in_its_place(sign):
    values = LOSS.copy()
    values[25:, :5], values[:5, 35:] = np.nan, np.inf
    ground = np.tile(np.linspace(400, 440, 101), (76, 1))
    style = {"higher_is_better": sign < 0, "threshold": sign * 89.5, "colour_range": sorted([sign * 80, sign * 119])}
    figure = drawn(sign * values, ground_m=ground, credit="$a_$", **style)
    assert keys(figure) == ["mast", "ground, every 5 m", "unknown", "no signal", f"threshold, {sign * 89.5} dB"]
    unknown, silent, good, bad = colours_at(figure, 1, (1020, 2280), (1380, 2020), (1020, 2150), (1380, 2150))
    assert (unknown, silent) == ([180] * 3, [0] * 3)
    assert sum(good) > sum(bad) + 100
    wood, field = colours_at(figure, 0, (1025, 2270), (1025, 2100))
    assert sum(wood) < 200 < 700 < sum(field)
    line = figure.axes[1].collections[0].get_paths()[0].vertices
    assert np.isclose(line[:, 0], 1100).sum() >= 30


@pytest.mark.parametrize(
    ("values", "key"),
    [
        (LOSS * np.nan, "unknown"),
        (LOSS * np.inf, "no signal"),
        ([[90.0]], "threshold, 100 dB: every known cell meets it"),
        (LOSS[:1] + 50, "threshold, 100 dB: no cell meets it"),
        (LOSS[:1], "threshold, 100 dB"),
    ],
)
def test_maps_with_little_to_show(values, key):
    figure = drawn(values, threshold=100, ground_m=np.zeros((76, 101)), masts_m={"a": (900, 2100)})
    assert keys(figure) == ["mast", key]
    assert [axes.get_xlim() for axes in figure.axes] == [(900, 1400)] * 2
    if np.size(values) == 1:
        assert picture_bytes(figure, Path("map.svg")).startswith(b"<?xml")


def test_the_colour_range_is_fixed_whatever_the_levels():
    def ends(values, **options):
        return drawn(values, **options).axes[1].images[0].get_clim()

    assert ends(LOSS) == ends(20 * LOSS) == (60, 160)
    assert ends(-20 * LOSS, higher_is_better=True) == (-140, -40)
    assert ends(-LOSS, higher_is_better=True, threshold=-148) == (-148, -40)
    assert ends(LOSS, colour_range=(85, 95), threshold=120) == (85, 95)


def test_a_cell_with_no_answer_is_marked_and_never_meets_the_threshold():
    figure = drawn(no_answer=LOSS > 110, threshold=150)
    assert keys(figure) == ["mast", "no answer", "threshold, 150 dB"]
    assert colours_at(figure, 1, (1380, 2150)) == [[0xF4, 0xD9, 0xE6]]


def test_slopes_that_face_the_north_west_are_lit():
    ridge = np.tile(np.maximum(0, 20 - np.abs(np.arange(101.0) - 60)), (76, 1))
    figure = drawn(np.full((30, 40), 100.0), ground_m=ridge)
    west, level, east = map(sum, colours_at(figure, 1, (1200, 2250), (1080, 2250), (1280, 2250)))
    assert west > level + 30 > east + 60


def test_several_masts_are_named_and_in_view():
    figure = drawn(masts_m={"north": (1100, 2400), "$a_$": (1300, 2100)})
    assert keys(figure) == ["masts"]
    assert [(text.get_text(), *text.xy) for text in figure.axes[1].texts] == [
        ("north", 1100, 2400),
        ("$a_$", 1300, 2100),
    ]
    assert figure.axes[1].get_ylim() == (2000, 2400)
    assert picture_bytes(figure, Path("map.png")).startswith(b"\x89PNG")


def test_sectors_on_one_mast_have_their_names_apart_and_in_their_colours():
    figure = drawn(masts_m={"east": (1200, 2150), "west": (1200, 2150)}, best_server=(LOSS < 100).astype(int))
    east, west = figure.axes[2].texts
    assert west.xyann[1] > east.xyann[1] + 8
    frames = [np.multiply(text.get_bbox_patch().get_edgecolor()[:3], 255) for text in (east, west)]
    assert colours_at(figure, 2, (1380, 2250), (1020, 2250)) == pytest.approx(np.array(frames), abs=1)


def test_a_map_with_unknown_cells_and_cells_with_no_answer(tmp_path):
    options = {"frequency_ghz": 1, "cell_m": 10, "bounds_m": (0, 0, 40, 10), "scatter": False, "diffraction": False}
    area = Scene([]).coverage(Antenna((0, 0, 10)), **options)
    losses = np.array([[70, 70, 70, np.nan]])
    area = replace(area, loss_db=losses, path_loss_db=losses, error_db=np.array([[0, 0, np.inf, np.nan]]))
    assert area.covered_share(-80, budget_db=0) == 2 / 3
    figure = area.plot(colour_range_db=np.array([50, 90]))
    assert (keys(figure), figure.axes[1].images[0].get_clim()) == (["mast", "unknown", "no answer"], (50, 90))
    with pytest.raises(ValueError, match="the lower first"):
        area.plot(colour_range_db=(90, 50))

    for name in ("map.tif", "map.tif.ovr", "map.tif.aux.xml", "other.tif.ovr"):
        (tmp_path / name).touch()
    with pytest.raises(FileExistsError):
        area.save(tmp_path / "map.tif")
    assert len(list(tmp_path.iterdir())) == 4
    area.save(tmp_path / "map.tif", overwrite=True)
    assert {path.name for path in tmp_path.iterdir()} == {"map.tif", "other.tif.ovr"}


def test_a_large_canopy_is_thinned_but_a_close_view_of_it_is_not():
    canopy = np.broadcast_to(np.arange(5000, dtype=np.float32) % 30, (5000, 5000))
    whole, close = new_figure(1, 2).axes
    draw_canopy(whole, (0, 0, 5000, 5000), canopy, (0, 0, 5000, 5000))
    draw_canopy(close, (100, 200, 400, 300), canopy, (0, 0, 5000, 5000))
    assert whole.images[0].get_array().shape == (1000, 1000)
    np.testing.assert_array_equal(close.images[0].get_array(), canopy[200:300, 100:400])
    assert [axes.artists[0].txt_label.get_text() for axes in (whole, close)] == ["1 km", "50 m"]
