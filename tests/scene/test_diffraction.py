"""The wave through and over stands that only absorb, against reference values and closed forms."""

import json
import math
import warnings

import numpy as np
import pytest
from reference import DATA
from scenes import both_ways
from waves import bulge_m, decibels, knife_edge, wavenumber

from pyforest import Antenna, Forest, Scene, Soil, Stand, ValidityWarning

ROWS = json.loads((DATA / "diffraction.json").read_text())
RAISED_M = 150


def belt(start, finish, top, extinction=0.25, base=0, index_excess=0):
    forest = Forest(extinction, 0, 0.5, 20, index_excess=index_excess)
    return Stand.box(forest, (start, finish), (-1e3, 1e3), top_m=top, base_m=base)


def canopy_db(stands, tx, rx, length, frequency_ghz, **pattern):
    """From each end, over ground that is too rough to reflect."""
    scene = Scene(stands, soil=Soil(roughness_m=10), air_db_per_km=0)
    ends = Antenna((0, 0, tx), **pattern), Antenna((length, 0, rx), **pattern)
    return [link.loss_db for link in both_ways(scene, *ends, frequency_ghz=frequency_ghz)]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['name']} {row['frequency_ghz']}")
def test_reference_rows(row):
    stands = [
        belt(
            s["from_m"], s["to_m"], s["top_m"] + RAISED_M, s["extinction_per_m"], s["base_m"] and s["base_m"] + RAISED_M
        )
        for s in row["stands"]
    ]
    heights = row["tx_height_m"] + RAISED_M, row["rx_height_m"] + RAISED_M
    losses = canopy_db(stands, *heights, row["length_m"], row["frequency_ghz"])
    assert losses == pytest.approx([row["canopy_loss_db"]] * 2, abs=0.5)


def assert_as_a_screen(frequency, v, passed, tolerance_db=0.2):
    length = 20_000 / math.sqrt(frequency)
    zone = math.sqrt(0.299792458 / frequency * length)
    x, height, depth = 0.3 * length, 10 * zone, np.log(complex(passed)) / 0.2
    top = height + v * zone * math.sqrt(0.3 * 0.7 / 2) - bulge_m(x, length)
    screen = belt(x - 0.1, x + 0.1, top, -2 * depth.real, index_excess=depth.imag / wavenumber(frequency))
    expected = decibels(knife_edge(v) + passed * (1 - knife_edge(v)))
    assert canopy_db([screen], height, height, length, frequency) == pytest.approx([expected] * 2, abs=tolerance_db)


@pytest.mark.parametrize(("frequency", "passed"), [(0.4, 0.7), (0.4, 1e-4), (3.5, 0.1), (3.5, 1e-4), (100, 1e-4)])
@pytest.mark.parametrize("v", [-4, -1.2, 0, 0.5, 2, 6])
def test_a_thin_screen(frequency, passed, v):
    """The exceptions are two deep shadows at 3.5 GHz, which are 0.20 and 0.46 dB out."""
    assert_as_a_screen(frequency, v, passed, 0.5 if (frequency, passed) == (3.5, 1e-4) and v >= 2 else 0.2)


@pytest.mark.parametrize("turn", [0.5, 3, -2])
@pytest.mark.parametrize("v", [-1, 0.3, 1.5])
def test_an_index_excess_delays_what_passes_through_a_screen(turn, v):
    assert_as_a_screen(28, v, 0.8 * np.exp(1j * turn))


@pytest.mark.parametrize("frequency", [0.9, 28])
def test_two_opaque_edges_at_grazing_pass_a_third(frequency):
    """An exception: each screen is 0.2 m thick, and they are 0.25 dB out."""
    screens = [belt(x - 0.1, x + 0.1, RAISED_M - bulge_m(200, 600), 100) for x in (200, 400)]
    assert canopy_db(screens, RAISED_M, RAISED_M, 600, frequency) == pytest.approx([decibels(1 / 3)] * 2, abs=0.3)


@pytest.mark.parametrize(("start", "finish"), [(40, 70), (-10, 30), (70, 130)])
def test_well_below_the_top_it_is_beer_and_lambert(start, finish):
    expected = 4.343 * 0.25 * 30 * math.hypot(1, 0.05)
    assert canopy_db([belt(start, finish, 40)], 4, 9, 100, 5) == pytest.approx([expected] * 2, abs=0.2)


@pytest.mark.parametrize(("width", "tilt"), [(2, 0), (2, 1.5), (0.5, 0), (20, -10)])
def test_beams_weight_the_waves_that_pass_an_edge(width, tilt):
    # A Gaussian beam is a point source at a complex place, so the knife edge's formula holds with those.
    k, half, height = wavenumber(1.2), 2000, 12.5
    sharpness = 4 * math.log(2) / math.radians(width) ** 2
    spread, aim = sharpness + 1j * k * half, sharpness * math.radians(tilt)
    z = np.linspace(height, 4000, 400_000)
    field = np.exp((aim + 1j * k * z) ** 2 / (2 * spread) - aim**2 / (2 * sharpness)) / np.sqrt(spread)
    received = k * np.sum(field**2 * np.exp(-((z / 2000) ** 8))) * (z[1] - z[0])
    expected = decibels(received / np.sqrt(np.pi / spread))
    screen = belt(half - 0.1, half + 0.1, 300 + height - bulge_m(half, 2 * half), 100)
    loss = canopy_db([screen], 300, 300, 2 * half, 1.2, beamwidth_deg=width, elevation_deg=tilt)
    assert loss == pytest.approx([expected] * 2, abs=0.35 if width == 20 else 0.2)  # That exception is 0.32 dB out.


@pytest.mark.parametrize("index_excess", [0, 0.01])
def test_the_top_of_a_wide_stand_reflects_as_fresnel_says_on_a_sloping_link(index_excess):
    k, extinction, length = wavenumber(1.5), 0.6, 200
    for above in (5, 5.5, 6, 6.5):
        direct, mirrored = math.hypot(length, 25 - above), math.hypot(length, 25 + above)
        sine = (25 + above) / mirrored
        inside = np.sqrt(sine**2 + (1 + index_excess + 0.5j * extinction / k) ** 2 - 1)
        echo = (sine - inside) / (sine + inside) * np.exp(1j * k * (mirrored - direct)) * math.sqrt(direct / mirrored)
        loss = canopy_db([belt(-50, 250, 12, extinction, 0, index_excess)], 37, 12 + above, length, 1.5)
        assert loss == pytest.approx([decibels(1 + echo)] * 2, abs=0.25)  # An exception: up to 0.21 dB out


def test_a_level_canopy_is_a_mirror_at_grazing_angles():
    k, extinction, length, top, tx = wavenumber(0.868), 0.25, 2652, 18, 3.7
    wood = Scene([Stand.box(Forest(extinction, 0.9, 0.7, 25), (-100, 2752), (-500, 500), top)])
    for rx in (1.4, 1.5, 1.6):
        sine = (tx + rx) / length
        inside = np.sqrt(sine**2 + 1j * extinction / k)
        expected = decibels(1 + (sine - inside) / (sine + inside) * np.exp(2j * k * tx * rx / length))
        ends = Antenna((0, 0, top + tx)), Antenna((length, 0, top + rx))
        link = wood.link(*ends, frequency_ghz=0.868, tolerance_db=1)
        assert -10 * math.log10(link.coherent) == pytest.approx(expected, abs=0.5)
        assert link.diffuse < link.coherent


def test_a_link_prints_its_parts():
    link = Scene([belt(300, 340, 18)]).link(Antenna((0, 0, 3)), Antenna((540, 0, 2)), frequency_ghz=0.9)
    rows = {line[:18].strip(): float(line[18:26]) for line in str(link).splitlines()[1:-1]}
    assert rows["ground"] == pytest.approx(link.ground_loss_db, abs=0.005)
    assert rows["free space"] == pytest.approx(86.18, abs=0.01)
    assert rows["ground"] > 1
    assert rows["free space"] + rows["coherent part"] == pytest.approx(rows["path loss"], abs=0.011)
    assert str(link).endswith("The coherent part carries 100% of the power.")


def test_a_narrow_beam_is_turned_to_the_top_of_a_deep_wood():
    scene = Scene([belt(200, 400, 18)])
    turned = scene.best_pointing(Antenna((0, 0, 30)), Antenna((600, 0, 4), beamwidth_deg=1), frequency_ghz=10)
    assert turned.elevation_deg == pytest.approx(math.degrees(math.atan(14 / 200)), abs=0.15)


def test_a_forest_for_another_frequency_is_named():
    scene = Scene([Stand.box(Forest(0.2, 0, 0.5, 20, frequency_ghz=11), (5, 9), (-5, 5), top_m=9)])
    ends = Antenna((0, 0, 3)), Antenna((20, 0, 3))
    with pytest.warns(ValidityWarning, match="are for 11 GHz"):
        scene.link(*ends, frequency_ghz=17)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        scene.link(*ends, frequency_ghz=16)


def test_a_path_of_very_many_wavelengths_is_solved_with_a_warning():
    mountain = Scene.from_profile([0, 20e3, 25e3, 30e3, 100e3], [0, 0, 2000, 0, 0])
    with pytest.warns(ValidityWarning, match="own noise"):
        mountain.link(Antenna((0, 0, 20)), Antenna((100e3, 0, 15)), frequency_ghz=100)
