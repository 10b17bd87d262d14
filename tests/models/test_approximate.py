import dataclasses

import numpy as np
import pytest
from disort import half_width
from reference import db
from scipy import stats

from pyforest import Forest, ModelError, ValidityWarning, species, species_table, thesis

any_width = pytest.mark.filterwarnings("ignore:.*too wide")


@pytest.mark.parametrize(
    ("forest", "expected"),
    [
        ((0.091, 0.55, 0.75, 80), 14.459835),
        ((0.241, 0.95, 0.95, 14), 8.141941),
        ((0.567, 0.80, 0.80, 48), 41.452924),
        ((0.772, 0.25, 0.90, 21), 109.581116),
    ],
)
def test_the_p833_formula(forest, expected):
    assert Forest(*forest, model="p833").loss_db(40, beamwidth_deg=30) == pytest.approx(expected, abs=1e-5)


def test_the_orchard_gives_the_dissertations_scan():
    loss = species("orchard 8 trees").loss_db(104, beamwidth_deg=1.14484, angle_deg=[0, 0.5, 2, 5, 10, 15])
    np.testing.assert_allclose(loss, [38.6271, 39.0640, 40.1170, 41.9575, 46.9538, 52.7973], atol=1e-3)


def test_first_order_is_the_mean_of_the_pulse_program():
    pulse = thesis.pulse_power(2, 30, 0.95, 0.8, terms=200, lobe=half_width(6), beam=half_width(1))
    loss = Forest(1, 0.95, 0.8, 6, model="first-order").loss_db(30, beamwidth_deg=1)
    assert loss == pytest.approx(-db((pulse.coherent + pulse.forward + pulse.background).mean()), abs=1e-9)


@pytest.mark.parametrize(("incidence", "tolerance"), [(0, 0.02), (30, 0.02), (45, 0.02), (60, 0.1)])
def test_zero_order_is_close_to_exact_under_a_narrow_lobe(incidence, tolerance):
    approximate, converged = (
        Forest(1, 0.9, 0.7, 4, model=model).loss_db([1, 3, 10], beamwidth_deg=1, incidence_deg=incidence)
        for model in ("zero-order", "exact")
    )
    np.testing.assert_allclose(approximate, converged, atol=tolerance, rtol=0)


def test_the_slanted_background_is_close_to_exact_in_every_direction():
    place = {"beamwidth_deg": 1, "incidence_deg": 37, "angle_deg": [-150, -60, 20, 90, 140, 170]}
    approximate, converged = (Forest(1, 0.8, 0, 4, model=m).loss_db(2, **place) for m in ("zero-order", "exact"))
    np.testing.assert_allclose(approximate, converged, atol=0.03, rtol=0)


def test_zero_order_is_continuous_in_incidence():
    forest = Forest(1, 0.9, 0.5, 4, model="zero-order")
    roots = thesis.eigenvalues(1, 0.9, 0.5, harmonics=1)[0].real
    special = np.degrees(np.r_[np.arange(1, 10) * np.pi / 21, np.arccos(roots[1:-1])])
    near = special[:, None] + [-1e-6, -1e-11, 0, 1e-11, 1e-6]
    assert np.ptp(forest.loss_db(3, beamwidth_deg=1, angle_deg=-30, incidence_deg=near), axis=1).max() < 1e-5
    sweep = forest.loss_db(3, beamwidth_deg=1, angle_deg=-30, incidence_deg=np.linspace(0, 85, 8501))
    assert np.abs(np.diff(sweep, 2)).max() < 1e-3  # A jump would show here, and a slope does not.


def test_with_albedo_and_fraction_one_there_is_no_background():
    power = Forest(1, 1, 1, 4, model="zero-order").power(2, beamwidth_deg=1, angle_deg=170)
    m = np.arange(1, 200)
    spread = half_width(1) ** 2 + m * half_width(4) ** 2
    lobe = stats.poisson.pmf(m, 2) @ (half_width(1) ** 2 / spread * np.exp(-(np.radians(170) ** 2) / spread))
    assert power.total == pytest.approx(lobe, rel=1e-9, abs=0)


@pytest.mark.parametrize("model", ["exact", "zero-order", "p833"])
def test_loss_is_finite_and_rising_to_optical_depth_ten_thousand(model):
    forest = Forest(1, np.array([0, 0.5, 0.99])[:, None, None], np.array([0, 0.7, 1])[:, None], 5, model=model)
    loss = forest.loss_db(np.geomspace(1, 10_000, 9), beamwidth_deg=2)
    assert np.isfinite(loss).all()
    assert (np.diff(loss) > 0).all()
    np.testing.assert_allclose(loss[0, :, -1], 1e5 * np.log10(np.e))


@any_width
@pytest.mark.parametrize("model", ["exact", "zero-order", "p833"])
def test_every_species_is_finite_to_400_m(model):
    for entry in species_table():
        loss = dataclasses.replace(entry.forest, model=model).loss_db(np.linspace(0, 400, 41), beamwidth_deg=18)
        assert np.isfinite(loss).all()


@any_width
def test_first_order_refuses_a_negative_power():
    refused = {}
    for entry in species_table():
        try:
            dataclasses.replace(entry.forest, model="first-order").loss_db(np.arange(401), beamwidth_deg=18)
        except ModelError as error:
            refused[entry.name] = str(error)
    assert len(refused) == 5
    assert "negative power at depth_m 34 " in refused["common lime"]
    assert '"exact"' in refused["common lime"]
    with pytest.warns(ValidityWarning, match="negative power"):
        assert Forest(0.56, 0.75, 0.95, 78, model="first-order").power(40, beamwidth_deg=18).total < 0


@pytest.mark.parametrize("model", ["zero-order", "first-order"])
@pytest.mark.parametrize(("lobe", "beam", "name"), [(10.1, 1, "lobe_width_deg"), (2, 20.1, "beamwidth_deg")])
def test_the_warning_starts_where_the_error_nears_a_decibel(model, lobe, beam, name):
    fields = 1, [[0.5], [0.75], [0.9], [0.95]], [0.2, 0.5, 0.8, 0.95], lobe
    with pytest.warns(ValidityWarning, match=name) as caught:
        loss = Forest(*fields, model=model).loss_db(30, beamwidth_deg=beam)
    assert caught[0].filename == __file__
    assert 0.4 < np.abs(loss - Forest(*fields).loss_db(30, beamwidth_deg=beam)).max() < 1


@pytest.mark.parametrize(
    ("model", "name", "value"),
    [
        ("p833", "angle_deg", [0, -3]),
        ("p833", "incidence_deg", 10),
        ("first-order", "angle_deg", 3),
        ("first-order", "incidence_deg", 10),
        ("zero-order", "beamwidth_deg", np.inf),
    ],
)
def test_a_refusal_names_a_model_that_can(model, name, value):
    with pytest.raises(ModelError, match=f'{name}.*"exact".*changes the loss'):
        Forest(1, 0.5, 0.5, 5, model=model).loss_db(1, **{"beamwidth_deg": 2, name: value})
    with pytest.raises(ModelError, match="thickness_m"):
        Forest(1, 0.5, 0.5, 5, model=model, thickness_m=10)
