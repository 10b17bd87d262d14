"""A maker's pattern in rays, wave and walks, against the formulas that its file samples."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from patterns import SQUINT, TILT, WRITERS, panel_db, write_msi, write_splat
from reference import DATA

from pyforest import Antenna, Forest, Scene, Soil, Stand, ValidityWarning, calibrate
from pyforest._solve.sampling import Binning, Sampler, Spread

HIGH = np.array([0, 0, 500.0])
OPEN = Scene([], air_db_per_km=0)


def way(azimuth_deg, elevation_deg):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    return np.array([np.sin(azimuth) * np.cos(elevation), np.cos(azimuth) * np.cos(elevation), np.sin(elevation)])


def seen_db(vectors, azimuth_deg, downtilt_deg):
    """The panel's loss along vectors, when it is turned and tilted."""
    unit = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    tilted = (unit @ way(azimuth_deg, 0) + 1j * unit[..., 2]) * np.exp(1j * math.radians(downtilt_deg))
    return panel_db(*np.degrees([np.arctan2(unit @ way(azimuth_deg + 90, 0), tilted.real), np.arcsin(tilted.imag)]))


def loss_db(antenna, azimuth_deg, elevation_deg):
    other = Antenna(HIGH + 300 * way(azimuth_deg, elevation_deg))
    return OPEN.link(antenna, other, frequency_ghz=5.8, diffraction=False).loss_db


@pytest.fixture
def panel(tmp_path):
    return write_msi(tmp_path / "panel.msi")


@pytest.mark.parametrize("diffraction", [False, True])
@pytest.mark.parametrize(("right", "up"), [(10, -7), (40, -7), (-40, -7), (10, -2), (10, -11), (-15, 6), (35, -20)])
def test_three_formats_give_one_link_at_either_end(tmp_path, right, up, diffraction):
    other = Antenna(HIGH + 300 * way(250 + right, up))
    expected = seen_db(other.position_m - HIGH, 250, 3)
    scene = Scene([], soil=Soil(roughness_m=1), air_db_per_km=0)  # Too rough to reflect
    found = []
    for name, write in WRITERS.items():
        antenna = Antenna.from_file(write(tmp_path / name), HIGH, azimuth_deg=250, downtilt_deg=3)
        for ends in ((antenna, other), (other, antenna)):
            found.append(scene.link(*ends, frequency_ghz=5.8, diffraction=diffraction).loss_db)
    assert found == pytest.approx([expected] * 8, abs=0.1)
    assert np.ptp(found) < 0.1


def test_mechanical_tilt_raises_the_back_and_leaves_the_sides(tmp_path):
    omni = Antenna.from_file(write_msi(tmp_path / "omni.msi", across=np.zeros_like), HIGH, downtilt_deg=10)
    peaks = [loss_db(omni, *aim) for aim in ((0, -10 - TILT), (180, 10 - TILT), (90, -TILT), (270, -TILT))]
    assert peaks == pytest.approx([0] * 4, abs=0.02)


def test_the_turn_and_the_tilt_in_splat_files_are_added(tmp_path):
    antenna = Antenna.from_file(write_splat(tmp_path / "a.az", 100, 2, 100), HIGH, azimuth_deg=20, downtilt_deg=1)
    assert (antenna.azimuth_deg, antenna.elevation_deg) == pytest.approx((120, -3))
    assert loss_db(antenna, 150, -10) == pytest.approx(seen_db(way(150, -10), 120, 3), abs=0.05)

    leaning = Antenna.from_file(write_splat(tmp_path / "b.az", 100, 6, 190), HIGH)
    top, ahead = way(190, 84), way(100, 0)
    look = way(140, -9)
    right, up = math.atan2(look @ np.cross(ahead, top), look @ ahead), math.asin(look @ top)
    assert loss_db(leaning, 140, -9) == pytest.approx(panel_db(*np.degrees([right, up])), abs=0.05)


def test_with_no_azimuth_its_boresight_faces_the_other_end(panel):
    assert loss_db(Antenna.from_file(panel, HIGH, azimuth_deg=None), 77, 30) == pytest.approx(panel_db(0, 0), abs=0.05)
    tilted = Antenna.from_file(panel, HIGH, azimuth_deg=None, downtilt_deg=5)
    assert loss_db(tilted, 77, -7) == pytest.approx(panel_db(0, -2), abs=0.05)


def test_sidelobe_db_raises_the_floor(panel):
    antenna = Antenna.from_file(panel, HIGH)
    assert loss_db(antenna, 180, 20) == pytest.approx(30, abs=0.05)
    assert loss_db(dataclasses.replace(antenna, sidelobe_db=18), 180, 20) == pytest.approx(18)


@pytest.mark.parametrize(("mast_m", "height_m", "range_m"), [(30, 10, 120), (30, 20, 200), (30, 2, 900)])
def test_each_of_two_rays_takes_its_own_gain(panel, mast_m, height_m, range_m):
    wavenumber, permittivity = 2 * math.pi * 0.868 / 0.299792458, 15
    direct, image = (range_m * way(20, 0) + [0, 0, z - mast_m] for z in (height_m, -height_m))
    near, far = np.linalg.norm([direct, image], axis=1)
    sine = -image[2] / far
    root = math.sqrt(permittivity - 1 + sine**2)
    reflected = (sine - root) / (sine + root) * near / far * np.exp(1j * wavenumber * (far - near))
    field = 0.1 ** (seen_db(direct, 0, 6) / 20) + reflected * 0.1 ** (seen_db(image, 0, 6) / 20)

    scene = Scene([], soil=Soil(permittivity, 0, 0), air_db_per_km=0)
    ends = Antenna.from_file(panel, (0, 0, mast_m), downtilt_deg=6), Antenna(direct + np.array([0, 0, mast_m]))
    for tx, rx in (ends, ends[::-1]):
        link = scene.link(tx, rx, frequency_ghz=0.868, polarisation="horizontal")
        assert link.loss_db == pytest.approx(-20 * math.log10(abs(field)), abs=0.3)


@pytest.mark.parametrize(("mast_m", "height_m", "range_m"), [(12, 6, 60), (30, 2, 60), (2, 8, 250), (20, 2, 250)])
def test_near_a_null_the_wave_is_the_sum_of_its_plane_waves(panel, mast_m, height_m, range_m):
    angle = np.linspace(-1.5, 1.5, 40_001)
    sine, field = np.sin(angle), 0.1 ** (panel_db(0, np.degrees(angle) + 6) / 20)
    fresnel = (sine - np.sqrt(14 + sine**2)) / (sine + np.sqrt(14 + sine**2))

    def summed(rise_m, amplitude):
        phase = 2 * math.pi * 0.868 / 0.299792458 * (range_m * np.cos(angle) + rise_m * sine)
        return np.sum(amplitude * np.exp(1j * phase - (angle / 1.35) ** 30))

    below, above = height_m - mast_m, height_m + mast_m
    spread = math.sqrt(math.hypot(range_m, below) / math.hypot(range_m, above))
    total = (summed(below, field) + spread * summed(above, field[::-1] * fresnel)) / summed(below, 1)

    ends = Antenna.from_file(panel, (0, 0, mast_m), downtilt_deg=6), Antenna((0, range_m, height_m))
    link = Scene([], soil=Soil(15, 0, 0), air_db_per_km=0).link(*ends, frequency_ghz=0.868, polarisation="horizontal")
    assert link.loss_db == pytest.approx(-20 * math.log10(abs(total)), abs=0.3)


@pytest.mark.parametrize(("azimuth_deg", "downtilt_deg"), [(80, 4), (90, 17), (270, 0)])
def test_single_scattering_is_the_integral_over_the_lobes(panel, azimuth_deg, downtilt_deg):
    extinction, albedo, span = 0.1, 1e-4, 10.0
    scene = Scene([Stand.box(Forest(extinction, albedo, 0, 30), (-500, 500), (-500, 500), top_m=1000)])
    rx = Antenna.from_file(panel, HIGH, azimuth_deg=azimuth_deg, downtilt_deg=downtilt_deg)
    setting = scene.link(Antenna(HIGH + span * way(90, 0)), rx, frequency_ghz=28, diffraction=False)._setting

    # Each look from the receiver is at an angle to the line of the link. The angle at the vertex runs over the rest.
    look, turn = (np.arange(600) + 0.5) * np.pi / 600, (np.arange(600) + 0.5) * 2 * np.pi / 600
    at_tx = np.outer(np.pi - look, (np.arange(400) + 0.5) / 400)
    path = span * (np.sin(at_tx) + np.sin(look)[:, None]) / np.sin(look[:, None] + at_tx)
    along = np.exp(-extinction * path).mean(axis=1) * (np.pi - look)
    looks = np.cos(look)[:, None] + 0 * turn, *np.sin(look)[:, None] * np.array([[np.cos(turn)], [np.sin(turn)]])
    gain = 0.1 ** (seen_db(np.stack(looks, -1), azimuth_deg, downtilt_deg) / 10)
    expected = span * extinction * albedo / 2 * np.pi * np.mean(gain.mean(axis=1) * along)

    sampler = Sampler(setting.site.geometry, *setting.ends, 0, Binning(), None)
    sampler.run(lambda moments: 400 / len(moments), 1000, 1, "")
    found = Spread.of(sampler.moments[:, 0])
    assert found.error < 0.02 * expected
    assert found.mean == pytest.approx(expected, abs=4 * found.error + 5e-3 * expected)


WOOD = Scene([Stand.box(Forest(0.1, 0.8, 0.5, 40), (-300, 300), (20, 600), top_m=15)])


def gaussian_pair(tmp_path, position, **aim):
    """A sector, and a file that samples it. Their cuts are the same, and between them they nearly are."""
    path = write_msi(
        tmp_path / "sampled.msi",
        across=lambda right: np.minimum(12.04 * (((np.asarray(right) + 180) % 360 - 180) / 50) ** 2, 30),
        upright=lambda up: np.minimum(12.04 * (up / 12) ** 2, 30),
    )
    sector = Antenna(position, beamwidth_deg=50, vertical_beamwidth_deg=12, sidelobe_db=30, **aim)
    return sector, dataclasses.replace(Antenna.from_file(path, position), **aim)


@pytest.mark.parametrize("diffraction", [False, True])
@pytest.mark.parametrize("step", [1, -1])
def test_walks_from_a_sampled_gaussian_match_the_gaussian(tmp_path, diffraction, step):
    options = {"frequency_ghz": 2.4, "diffraction": diffraction, "tolerance_db": 0.1}
    pair = gaussian_pair(tmp_path, (0, 0, 25), azimuth_deg=25, elevation_deg=-8)
    exact, sampled = (WOOD.link(*(one, Antenna((0, 120, 2)))[::step], **options) for one in pair)
    assert sampled.diffuse > 10 * sampled.coherent
    assert sampled.loss_db == pytest.approx(exact.loss_db, abs=3 * math.hypot(exact.error_db, sampled.error_db))


@pytest.mark.parametrize(("azimuth_deg", "downtilt_deg"), [(0, 0), (0, -7), (50, 8), (60, 12)])
def test_the_wave_lights_the_trees_as_rays_do_where_both_hold(panel, azimuth_deg, downtilt_deg):
    """The mast sees the treetops 7 degrees down: in the main lobe, in a null, and to the side of a tilted panel."""
    ends = (
        Antenna.from_file(panel, (0, 0, 30), azimuth_deg=azimuth_deg, downtilt_deg=downtilt_deg),
        Antenna((0, 120, 2)),
    )
    rays, wave = (
        WOOD.link(*ends, frequency_ghz=2.4, diffraction=choice, tolerance_db=0.15) for choice in (False, True)
    )
    assert wave.loss_db == pytest.approx(rays.loss_db, abs=1)


def test_so_it_does_for_a_narrow_beam_that_looks_over_them():
    ends = Antenna((0, 0, 29.4), beamwidth_deg=8, sidelobe_db=30, azimuth_deg=0, elevation_deg=4), Antenna((0, 120, 2))
    rays, wave = (WOOD.link(*ends, frequency_ghz=2.4, diffraction=one, tolerance_db=0.15) for one in (False, True))
    assert wave.loss_db == pytest.approx(rays.loss_db, abs=0.7)


@pytest.mark.long
def test_a_wooded_map_and_the_best_aim_match_the_gaussian(tmp_path):
    options = {"frequency_ghz": 0.868, "cell_m": 50, "bounds_m": (-100, 50, 100, 250), "tolerance_db": 0.2}
    masts = gaussian_pair(tmp_path, (0, 0, 25), azimuth_deg=15, elevation_deg=-4)
    exact, sampled = (WOOD.coverage(mast, **options) for mast in masts)
    assert np.all(np.abs(sampled.loss_db - exact.loss_db) < 4 * np.hypot(exact.error_db, sampled.error_db) + 0.1)

    options, tx = {"frequency_ghz": 2.4, "diffraction": False, "tolerance_db": 0.1}, Antenna((0, 0, 20))
    aimed = [WOOD.best_pointing(tx, rx, **options) for rx in gaussian_pair(tmp_path, (0, 120, 2), azimuth_deg=0)]
    exact, sampled = (WOOD.link(tx, rx, **options) for rx in aimed)
    assert aimed[1].elevation_deg > 12  # Above the straight line, which rises at 8.5 degrees
    assert sampled.loss_db == pytest.approx(exact.loss_db, abs=0.5)


def test_a_calibration_takes_the_pattern_and_keeps_it(panel):
    scene = Scene([Stand.box(Forest(0.1, 0, 0, 30), (20, 60), (-25, 25), top_m=12)])
    tx, options = Antenna.from_file(panel, (0, 0, 5), azimuth_deg=60), {"frequency_ghz": 2, "diffraction": False}
    places = np.array([(x, y, 1.5) for x in range(15, 60, 8) for y in range(-20, 21, 10)])
    plain_db = np.array([scene.link(Antenna((0, 0, 5)), Antenna(place), **options).path_loss_db for place in places])
    noise_db = np.random.default_rng(0).normal(0, 0.2, len(places))
    with pytest.warns(ValidityWarning, match="albedo is undetermined|offset trades"):
        result = calibrate(scene, tx, places, plain_db + seen_db(places - tx.position_m, 60, 0) + noise_db, **options)
    assert (result.offset_db, result.rms_db) == pytest.approx((0, 0.2), abs=0.2)
    assert pickle.loads(pickle.dumps(result)).tx == tx


def test_a_map_has_the_pattern(panel):
    mast = Antenna.from_file(panel, (0, 0, 40), azimuth_deg=90, downtilt_deg=5)
    cells = OPEN.coverage(mast, frequency_ghz=2.4, cell_m=100, bounds_m=(-400, -400, 400, 400), diffraction=False)
    expected = [[seen_db(np.array([x, y, cells.height_m - 40]), 90, 5) for x in cells.x_m] for y in cells.y_m]
    assert cells.loss_db == pytest.approx(np.array(expected), abs=0.3)


@pytest.mark.parametrize("diffraction", [False, True])
def test_best_pointing_turns_the_peak_and_not_the_boresight(panel, diffraction):
    tx, rx = Antenna(HIGH + 300 * way(70, 6)), Antenna.from_file(panel, HIGH)
    best = OPEN.best_pointing(tx, rx, frequency_ghz=5.8, diffraction=diffraction)
    assert best.pattern == rx.pattern
    assert best.azimuth_deg == pytest.approx(70 - SQUINT, abs=3)
    assert best.elevation_deg == pytest.approx(6 + TILT, abs=0.5)


def test_it_compares_prints_and_is_replaced_and_pickled(panel, tmp_path):
    antenna = Antenna.from_file(panel, (0, 0, 30), azimuth_deg=-90, downtilt_deg=2)
    assert antenna == Antenna.from_file(write_msi(tmp_path / "copy.msi"), (0, 0, 30), azimuth_deg=270, downtilt_deg=2)
    assert antenna != dataclasses.replace(antenna, pattern=None)
    assert antenna != dataclasses.replace(antenna, pattern=Antenna.from_file(write_msi(panel, step=2), HIGH).pattern)
    assert repr(antenna).endswith("pattern=<pattern of panel.msi, 15 dBi>)")
    assert b"pyforest._" not in pickle.dumps(antenna)
    moved = pickle.loads(pickle.dumps(dataclasses.replace(antenna, position_m=HIGH)))
    assert moved.gain_dbi == 15
    assert loss_db(moved, 300, -9) == pytest.approx(seen_db(way(300, -9), 270, 2), abs=0.05)
    assert Antenna(HIGH).gain_dbi is None


def test_a_stored_antenna_opens():
    stored = pickle.loads((DATA / "antenna_v1.pickle").read_bytes())
    assert (stored.gain_dbi, stored.beamwidth_deg) == pytest.approx((15, 65), abs=0.5)
    assert loss_db(stored, 130, -4) == pytest.approx(panel_db(40, -4), abs=0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"beamwidth_deg": 20}, "own beamwidths"), ({"is_dipole": True}, "no is_dipole"), ({"pattern": "a"}, "from_file")],
)
def test_refusals(panel, change, message):
    with pytest.raises(ValueError, match=message):
        dataclasses.replace(Antenna.from_file(panel, HIGH), **change)


def test_the_picture_has_both_cuts_through_the_peak(panel):
    def drawn_db(antenna, right_deg, up_deg):
        curves = (axes.lines[0].get_data() for axes in antenna.plot().axes)
        return [-np.interp(math.radians(at), *curve) for at, curve in zip((right_deg, up_deg), curves, strict=True)]

    turned = Antenna.from_file(panel, HIGH, azimuth_deg=100, downtilt_deg=7)
    assert drawn_db(turned, -20, 1) == pytest.approx([panel_db(-20, -TILT), panel_db(SQUINT, 1)], abs=0.05)
    sector = Antenna(HIGH, beamwidth_deg=60, vertical_beamwidth_deg=8, target_m=(5, 5, 0))
    assert drawn_db(sector, 30, 4) == pytest.approx([3.01, 3.01], abs=0.01)
    cone = Antenna(HIGH, vertical_beamwidth_deg=20, elevation_deg=-6)
    assert drawn_db(cone, 150, -16) == pytest.approx([0, 3.01], abs=0.01)
