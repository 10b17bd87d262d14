"""Calibration by the wave, and to surveys too large to search whole."""

import numpy as np
import pytest
from waves import decibels, two_rays

from pyforest import Antenna, Forest, LimitError, Scene, Soil, Stand, calibrate, read_calibration
from pyforest._calibrate import calibrating
from pyforest._core.errors import held_warnings
from pyforest._solve import wedges

TRUTH, TX, SOIL = Forest(0.04, 0.6, 0.4, 60), Antenna((0, 0, 30)), Soil(roughness_m=0)
WAVE = {"frequency_ghz": 0.433, "polarisation": "horizontal"}


def far_wood(forest):
    return Scene([Stand.box(forest, (600, 2000), (-900, 900), top_m=20)], soil=SOIL)


@pytest.fixture(scope="module")
def survey():
    """Places on one line, first in the open and then in the wood. Each loss is its own link's, plus 4 dB."""
    places = [(x, 0, 1.5) for x in (*np.linspace(40, 150, 8), *np.geomspace(10, 900, 52) + 600)]
    links = [far_wood(TRUTH).link(TX, Antenna(place), tolerance_db=0.5, **WAVE) for place in places]
    return np.array(places), np.array([link.path_loss_db + 4 for link in links])


@pytest.mark.long
def test_a_far_wood_is_found_in_a_few_marches_with_its_polarisation(survey, monkeypatch, tmp_path):
    radials, march_fan = [], wedges.march_fan
    monkeypatch.setattr(wedges, "march_fan", lambda *given: radials.append(len(given[3])) or march_fan(*given))
    with held_warnings():
        result = calibrate(far_wood(TRUTH.replace(extinction_per_m=0.08, albedo=0.4)), TX, *survey, **WAVE)
    assert result.forest.extinction_per_m == pytest.approx(0.04, rel=0.2)
    assert result.offset_db == pytest.approx(4, abs=1)
    assert result.rms_db < 1.5
    assert 0 < sum(radials) / result.passes < len(survey[0]) / 2

    x = survey[0][:8, 0]
    excess_db = result.modelled_db[:8] - result.offset_db - 25.177 - 20 * np.log10(np.hypot(x, 28.5))
    horizontal, vertical = (
        np.abs(excess_db - decibels(sum(two_rays(SOIL, 0.433, way, x, 30, 1.5)))) for way in ("horizontal", "vertical")
    )
    assert np.median(horizontal) < np.median(vertical) / 2
    result.save(tmp_path / "site.json")
    saved = read_calibration(tmp_path / "site.json")
    assert (saved.diffraction, saved.polarisation, saved.soil) == (True, "horizontal", SOIL)


def test_a_large_survey_is_searched_on_a_sample_and_solved_whole_once(monkeypatch):
    def stand(extinction):
        return Scene([Stand.box(Forest(extinction, 0.6, 0.7, 25), (20, 55), (-22, 22), top_m=12)])

    tx, options = Antenna((0, 0, 5)), {"frequency_ghz": 2, "diffraction": False, "tolerance_db": 2}
    truth = stand(0.1).coverage(tx, cell_m=2.5, bounds_m=(5, -15, 55, 15), **options)
    places = [(x, y, 1.5) for y in truth.y_m for x in truth.x_m]
    measured = truth.path_loss_db.ravel() + np.random.default_rng(0).normal(0, 2, 240)
    counts, powers_at = [], calibrating.powers_at
    monkeypatch.setattr(calibrating, "_MOST_SEARCHED", 60)
    monkeypatch.setattr(calibrating, "powers_at", lambda *a, **k: counts.append(len(a[2])) or powers_at(*a, **k))
    with held_warnings():
        result = calibrate(stand(0.2), tx, places, measured, **options)
    assert counts == [60] * (result.passes - 1) + [240]
    assert np.sqrt(np.mean((result.modelled_db - truth.path_loss_db.ravel()) ** 2)) < 1
    assert result.rms_db == pytest.approx(2, abs=0.55)  # The noise, within three standard errors for 60 places
    assert result.rms_db <= result.held_out_rms_db["calibrated scene"]
    assert np.bincount(result.block).tolist() == [30] * 8
    assert "those of 60 drawn at random" in str(result)


def test_the_limit_on_places():
    with pytest.raises(LimitError, match="100,001, past the limit of 100,000"):
        calibrate(far_wood(TRUTH), TX, np.ones((100_001, 3)), np.full(100_001, 90), **WAVE)
