"""Each pattern's gain, and that walks leave an antenna as its gain says."""

import math

import numpy as np
import pytest

from pyforest import Antenna, Forest, Scene, Stand
from pyforest._solve.sampling import Binning, Sampler, Spread

HERE = np.array([0, 0, 500.0])


def gain_db(antenna, azimuth_deg, elevation_deg):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    way = np.array([np.sin(azimuth) * np.cos(elevation), np.cos(azimuth) * np.cos(elevation), np.sin(elevation)])
    return 10 * math.log10(
        Scene([]).link(antenna, Antenna(HERE + 100 * way), frequency_ghz=28, diffraction=False).total
    )


HALF = 10 * math.log10(0.5)
DIPOLE_AT_60 = 20 * math.log10(math.cos(math.pi / 2 * math.sin(math.pi / 3)) / 0.5)


@pytest.mark.parametrize(
    ("options", "azimuth", "elevation", "expected"),
    [
        ({}, 123, 45, 0),
        ({"beamwidth_deg": 0.5}, 123, 45, 0),
        ({"beamwidth_deg": 10, "azimuth_deg": 90}, 95, 0, HALF),
        ({"beamwidth_deg": 10, "azimuth_deg": 90, "elevation_deg": 20}, 90, 10, 4 * HALF),
        ({"beamwidth_deg": 10, "elevation_deg": -5}, 200, 0, HALF),
        ({"beamwidth_deg": 10, "target_m": (0, 0, 900)}, 77, 85, HALF),
        ({"beamwidth_deg": 240, "azimuth_deg": 0}, 120, 0, HALF),
        ({"beamwidth_deg": 10, "azimuth_deg": 0, "sidelobe_db": 25}, 180, 0, -25),
        ({"beamwidth_deg": 60, "vertical_beamwidth_deg": 8, "azimuth_deg": 270}, 300, 0, HALF),
        ({"beamwidth_deg": 60, "vertical_beamwidth_deg": 8, "azimuth_deg": 270}, 270, -4, HALF),
        ({"vertical_beamwidth_deg": 20}, 222, 10, HALF),
        ({"vertical_beamwidth_deg": 20, "elevation_deg": -6}, 222, -16, HALF),
        ({"is_dipole": True}, 10, 0, 0),
        ({"is_dipole": True}, 10, -60, DIPOLE_AT_60),
    ],
)
def test_the_gain(options, azimuth, elevation, expected):
    assert gain_db(Antenna(HERE, **options), azimuth, elevation) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"beamwidth_deg": 12, "azimuth_deg": 30, "elevation_deg": 50},
        {"beamwidth_deg": 5, "azimuth_deg": 0, "sidelobe_db": 25},
        {"beamwidth_deg": 200, "azimuth_deg": 250},
        {"beamwidth_deg": 6, "vertical_beamwidth_deg": 150, "azimuth_deg": 0},
        {"vertical_beamwidth_deg": 10, "elevation_deg": -20},
        {"is_dipole": True},
    ],
)
def test_single_scattering_is_the_integral_over_the_pattern(options):
    extinction, albedo, span = 0.1, 1e-4, 10.0
    scene = Scene([Stand.box(Forest(extinction, albedo, 0, 30), (-500, 500), (-500, 500), top_m=1000)])
    setting = scene.link(Antenna(HERE + np.array([span, 0, 0])), Antenna(HERE, **options), frequency_ghz=28)._setting

    # Each look from the receiver is at an angle to the line of the link. The angle at the vertex runs over the rest.
    look, turn = (np.arange(600) + 0.5) * np.pi / 600, (np.arange(1200) + 0.5) * 2 * np.pi / 1200
    at_tx = np.outer(np.pi - look, (np.arange(400) + 0.5) / 400)
    path = span * (np.sin(at_tx) + np.sin(look)[:, None]) / np.sin(look[:, None] + at_tx)
    along = np.exp(-extinction * path).mean(axis=1) * (np.pi - look)
    cosine, sine = np.cos(look)[:, None] + 0 * turn, np.sin(look)[:, None]
    gain = setting.ends[1].gain(np.stack([cosine, sine * np.cos(turn), sine * np.sin(turn)], -1)).mean(axis=1)
    expected = span * extinction * albedo / 2 * np.pi * np.mean(gain * along)

    sampler = Sampler(setting.site.geometry, *setting.ends, 0, Binning(), None)
    sampler.run(lambda moments: 400 / len(moments), 1000, 2, "")
    found = Spread.of(sampler.moments[:, 0])
    assert found.error < 0.01 * expected
    assert found.mean == pytest.approx(expected, abs=4 * found.error + 1e-3 * expected)


@pytest.mark.parametrize(
    ("position", "options", "message"),
    [
        ((0, 0, -1), {}, "the height in position_m must be a height above the ground"),
        ((0, 0), {}, "position_m must be three numbers"),
        ((0, np.nan, 1), {}, "position_m must be"),
        ((0, 0, 1), {"beamwidth_deg": 0.4}, "beamwidth_deg must be at least 0.5"),
        ((0, 0, 1), {"target_m": (0, 0, 1)}, "gives no direction"),
        ((0, 0, 1), {"target_m": (1, 0, 1), "azimuth_deg": 0}, "not both"),
        ((0, 0, 1), {"is_dipole": True, "beamwidth_deg": 9}, "takes no beamwidth"),
    ],
)
def test_refusals(position, options, message):
    with pytest.raises(ValueError, match=message):
        Antenna(position, **options)
