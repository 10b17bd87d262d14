import json
from pathlib import Path

import pytest

from pyforest import FileFormatError, Forest, SavedCalibration, Soil, ValidityWarning, read_calibration

VERSION_1 = Path(__file__).parents[1] / "data" / "calibration_v1.json"
CONTENT = json.loads(VERSION_1.read_text())


def test_version_1_opens_whole():
    forest = Forest(0.125, 0.8, 0.7, 25, frequency_ghz=0.868)
    with pytest.warns(ValidityWarning, match="calibration_v1.json.*calibrate again"):
        saved = read_calibration(VERSION_1)
    assert saved == SavedCalibration(forest, -3.25, 0.868, diffraction=True, base_fraction=0.2)


def test_version_2_has_the_polarisation_and_the_soil():
    saved = read_calibration(VERSION_1.with_name("calibration_v2_soil.json"))
    assert (saved.polarisation, saved.soil, saved.air_db_per_km) == ("horizontal", Soil(25, 0.02, 0.1), 0.5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "pyforest-forest"}, "not a calibration"),
        ({"version": 4}, "reads versions 1 to 3"),
        ({"offset_db": "3,5"}, "offset_db must be"),
        ({"offset_db": float("nan")}, "offset_db must be"),
        ({"offset": 1}, "'offset' is not a field"),
        ({"frequency_ghz": 2400}, "megahertz"),
        ({"diffraction": "no"}, "True or False"),
        ({"method": "rays"}, "method must be"),
        ({"polarisation": "H"}, "polarisation must be"),
        ({"forest": None}, "must be an object"),
        ({"forest": {"albedo": 0.5}}, "extinction_per_m is missing"),
        ({"forest": CONTENT["forest"] | {"albedo": [0.5, 0.6]}}, "a scene"),
    ],
)
def test_a_faulty_file_is_named(tmp_path, change, message):
    (path := tmp_path / "site.json").write_text(json.dumps(CONTENT | change))
    with pytest.raises(FileFormatError, match=f"site.json.*{message}"):
        read_calibration(path)
