import numpy as np
import pytest
from scenes import DOME

from pyforest import Antenna, Forest, Scene, Stand, Trees, ValidityWarning
from pyforest._scene.views import side_views

LINE = Scene([Stand.box(Trees("broadleaf", height_m=18), (1940, 1970), (-500, 500), 18)])


def test_the_side_view_has_the_links_field_its_fresnel_zone_and_a_wide_tree_line():
    mast = Antenna((0, 0, 30))
    whole, close = side_views(LINE.link(mast, Antenna((2000, 0, 5)), frequency_ghz=0.868, tolerance_db=1)._setting)
    assert whole["radius"].max() == pytest.approx(8.656 * (2 / 0.868) ** 0.5, rel=1e-3)
    assert close["forest"].any(axis=0).mean() > 0.2
    for view, column, row in ((whole, 150, 20), (close, 200, 30), (close, 200, 100)):
        place = view["x"][2 * column + 1], 0, view["y"][row : row + 2].mean()
        link = LINE.link(mast, Antenna(place), frequency_ghz=0.868, tolerance_db=1)
        assert view["field"][row, column] == pytest.approx(-10 * np.log10(link.coherent), abs=1)


def test_arrivals_come_from_the_side_of_the_trees_and_sum_to_the_diffuse_power():
    clump = Scene([Stand.box(Forest(0.1, 0.9, 0.3, 40), (45, 55), (15, 25), 10)], air_db_per_km=40)
    link = clump.link(Antenna((0, 0, 5)), Antenna((50, 0, 5)), frequency_ghz=28, tolerance_db=0.01)
    sky = link.arrivals
    assert sky.power.sum() == pytest.approx(link.diffuse, rel=0.05)
    assert sky.azimuth_deg @ sky.power.sum(axis=0) / sky.power.sum() == pytest.approx(90, abs=5)  # North, facing west


def test_a_bounded_link_says_so_in_its_picture_and_its_channel():
    with pytest.warns(ValidityWarning, match="lower bound"):
        link = DOME.link(Antenna((0, 0, 2)), Antenna((2000, 0, 2)), frequency_ghz=5.8)
    assert "at least" in link.plot().get_suptitle()
    with pytest.warns(ValidityWarning, match="cannot be trusted"):
        assert link.channel
