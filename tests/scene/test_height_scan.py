import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from rasters import CENTRE, write
from scenes import DOME

from pyforest import Antenna, ConvergenceWarning, Forest, Scene, Stand, Trees, ValidityWarning

HEIGHTS = np.linspace(1.5, 36, 50)
LINE = Scene([Stand.box(Trees("broadleaf", height_m=18), (1940, 1970), (-500, 500), 18)])
WOOD = Scene([Stand.box(Trees("conifer"), (500, 2000), (-2000, 2000), 22)])
CROWNS = Scene([Stand.box(Forest(0.25, 0.9, 0.7, 25), (50, 70), (-200, 200), 15, 4)], air_db_per_km=30)
MAST = Antenna((0, 0, 30))
HORNS = Antenna((0, 0, 10), beamwidth_deg=3), Antenna((90, 0, 2), beamwidth_deg=3)


@pytest.mark.parametrize(
    ("scene", "tx", "rx", "options"),
    [
        pytest.param(LINE, MAST, Antenna((2000, 0, 2), beamwidth_deg=10), {"frequency_ghz": 5.8}, id="tree line"),
        pytest.param(WOOD, MAST, Antenna((1500, 0, 2)), {"frequency_ghz": 0.868}, id="in a wood"),
        pytest.param(WOOD, Antenna((1500, 0, 2)), MAST, {"frequency_ghz": 0.868}, id="lobes of a wood's glow"),
        pytest.param(LINE, Antenna((2000, 0, 3)), Antenna((1000, 0, 2)), {"frequency_ghz": 2.4}, id="height gain"),
        pytest.param(CROWNS, *HORNS, {"frequency_ghz": 28}, id="beams that turn, in thick air"),
        pytest.param(CROWNS, *HORNS, {"frequency_ghz": 28, "diffraction": False}, id="rays"),
    ],
)
@pytest.mark.long
def test_a_scan_equals_separate_links(scene, tx, rx, options):
    scan = scene.height_scan(tx, rx, HEIGHTS, **options)
    assert scan.error_db.max() <= 0.3
    for index in range(1, 50, 8):
        moved = replace(rx, position_m=(*rx.position_m[:2], HEIGHTS[index]))
        link = scene.link(tx, moved, **options, tolerance_db=0.15, seed=1000)
        assert scan.path_loss_db[index] == pytest.approx(link.path_loss_db, abs=1), HEIGHTS[index]


def test_the_lowest_height_clears_a_wall():
    wall = Scene([Stand.box(Forest(5, 0, 0.5, 20), (499, 501), (-900, 900), 20)])
    scan = wall.height_scan(
        Antenna((0, 0, 10)), Antenna((1000, 0, 0)), [40, 29, 31, 5], frequency_ghz=3, diffraction=False
    )
    assert scan.heights_m.tolist() == [5, 29, 31, 40]
    assert (scan.lowest_m(103), scan.lowest_m(100), scan.lowest_m(200)) == (31, None, 5)  # Free space takes 102 dB.
    assert pickle.loads(pickle.dumps(scan)) == scan
    assert scan.to_frame().path_loss_db.tolist() == scan.path_loss_db.tolist()
    assert scan.plot().axes[0].lines[0].get_ydata().tolist() == [5, 29, 31, 40]


def test_a_loss_that_is_only_a_bound_never_counts():
    with pytest.warns(ConvergenceWarning, match="lower bound") as caught:
        scan = DOME.height_scan(Antenna((0, 0, 2)), Antenna((2000, 0, 2)), [2, 3], frequency_ghz=5.8)
    assert (len(caught), scan.loss_db.tolist(), scan.lowest_m(1000)) == (1, pytest.approx([100, 100]), None)


def test_a_gap_in_the_data_is_nan_and_says_so(tmp_path):
    write(tmp_path / "canopy.tif", [[9, 9, math.nan, 9, 0]] * 3)
    with pytest.warns(ValidityWarning, match="unknown"):
        scene = Scene.from_rasters(tmp_path / "canopy.tif", Trees("conifer"))
    ends = (Antenna((CENTRE[0] + east, CENTRE[1] + 1, 2)) for east in (0.5, 4.5))
    with pytest.warns(ValidityWarning, match="no data"):
        scan = scene.height_scan(*ends, [2, 3], frequency_ghz=0.868)
    assert np.isnan(scan.path_loss_db).all()


def test_threads_do_not_change_a_scan():
    scans = [WOOD.height_scan(MAST, Antenna((600, 0, 2)), [2, 9, 30], frequency_ghz=0.868, workers=n) for n in (1, 2)]
    assert scans[0] == scans[1]


@pytest.mark.parametrize("heights", [[], [-1, 2], [math.nan], "tall"])
def test_bad_heights_are_refused(heights):
    with pytest.raises(ValueError, match="heights_m"):
        LINE.height_scan(MAST, Antenna((2000, 0, 2)), heights, frequency_ghz=0.868)
