import numpy as np
import pytest
import xarray as xr

from pyforest import Forest, ModelError, ValidityWarning, species, species_near, species_table


@pytest.mark.filterwarnings("ignore:the refitted forest is")
@pytest.mark.long
def test_every_species_refits_and_says_how_well():
    depth, errors = np.linspace(1, 40, 40), []
    for entry in species_table()[:68]:
        exact = entry.forest.refit()
        gap = exact.loss_db(depth, beamwidth_deg=18) - entry.forest.loss_db(depth, beamwidth_deg=18)
        errors.append(np.sqrt(np.mean(gap**2)))
        assert (exact.model, exact.frequency_ghz) == ("exact", entry.forest.frequency_ghz)
        assert exact.forward_fraction == pytest.approx(entry.forest.forward_fraction, abs=0.25)
        assert 1 / 1.5 < exact.lobe_width_deg / entry.forest.lobe_width_deg < 1.5
        assert exact.refit_error_db == pytest.approx(errors[-1], rel=0.15, abs=0.03)
    assert np.median(errors) <= 0.3


def test_a_poor_refit_warns_and_an_exact_forest_needs_none():
    with pytest.warns(ValidityWarning, match="dB RMS from model"):
        exact = species("himalayan cedar", frequency_ghz=3.5).refit(depth_m=100)
    assert exact.refit() is exact
    assert exact.replace(albedo=0.5).refit_error_db is None


def test_a_species_with_a_thickness_is_refitted_unless_a_model_is_named():
    plane = species("london plane", frequency_ghz=37)
    with pytest.warns(ValidityWarning, match="was refitted"):
        assert species("london plane", frequency_ghz=37, thickness_m=30) == plane.refit().replace(thickness_m=30)
    with pytest.raises(ModelError, match="refit"):
        species("london plane", frequency_ghz=37, thickness_m=30, model="p833")


def test_replace_checks_its_fields_and_keeps_labels():
    forest = Forest(xr.DataArray([0.1, 0.2], dims="plot"), 0.9, 0.7, 25).replace(albedo=0.5)
    assert forest == Forest([0.1, 0.2], 0.5, 0.7, 25)
    assert forest.loss_db(9, beamwidth_deg=9, labelled=True).dims == ("plot",)
    with pytest.raises(ValueError, match="each field to replace must be one of"):
        forest.replace(alpha=0.5)


def test_the_species_near_a_frequency(command):
    assert [(entry.name, entry.forest.frequency_ghz) for entry in species_near(28)] == [("london plane", 37)]
    assert [entry.forest.frequency_ghz for entry in species_near(60, in_leaf=False)] == [57.6] * 3
    assert len(command("species", "--frequency-ghz", 28).out.splitlines()) == 2
