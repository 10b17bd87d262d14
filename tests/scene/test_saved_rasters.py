"""A scene from rasters in a file of its own."""

import contextlib
import dataclasses
import json
import zipfile

import numpy as np
import pytest
from rasters import CENTRE, place, write, write_site
from reference import DATA

from pyforest import Antenna, FileFormatError, Forest, LimitError, Scene
from pyforest._core.errors import held_warnings
from pyforest._files import formats

FORESTS = {1: Forest(0.2, 0.9, 0.7, 25, frequency_ghz=28), 2: Forest(0.4, 0.5, 0.6, 15)}
STORED = DATA / "raster_scene_v1.zip"


def small_site(folder):
    """What `STORED` holds."""
    layers = {
        "canopy": write(folder / "canopy.tif", [[0, 12, 14, np.nan], [0, 11, 17.5, 9], [0, 0, 16, 8]]),
        "ground": write(folder / "ground.tif", 300 + 0.25 * np.arange(12).reshape(3, 4)),
        "classes": write(folder / "classes.tif", [[1, 1, 2, 2]] * 3, dtype="uint8"),
    }
    with held_warnings():
        return Scene.from_rasters(forest=FORESTS, base_fraction=0.25, **layers)


def test_version_1_opens(tmp_path):
    scene, made = Scene.load(STORED), small_site(tmp_path)
    # Another release of PROJ may word the projection differently.
    assert dataclasses.replace(scene._rasters, crs=made.crs) == made._rasters
    assert scene.position(*place(2, 1), 0) == pytest.approx([CENTRE[0] + 2, CENTRE[1] + 1, 0], abs=1e-3)


@pytest.mark.parametrize("layers", [["canopy"], ["canopy", "ground", "classes"]])
def test_a_saved_scene_comes_back_whole(tmp_path, layers):
    files = {name: path for name, path in write_site(tmp_path, with_classes=True).items() if name in layers}
    scene = Scene.from_rasters(forest={3: FORESTS[1], 7: FORESTS[2]} if "classes" in files else FORESTS[1], **files)
    scene.save(tmp_path / "site.zip")
    loaded, options = Scene.load(tmp_path / "site.zip"), {"frequency_ghz": 28, "diffraction": False, "scatter": False}
    assert loaded == scene != Scene([])
    assert loaded.coverage(Antenna((*CENTRE, 30)), cell_m=20, **options) == scene.coverage(
        Antenna((*CENTRE, 30)), cell_m=20, **options
    )
    with pytest.raises(FileExistsError):
        scene.save(tmp_path / "site.zip")


def test_a_wrong_name_or_too_many_cells_writes_nothing(tmp_path, monkeypatch):
    scene = Scene.load(STORED)
    with pytest.raises(ValueError, match="end its name in .zip"):
        scene.save(tmp_path / "site.json")
    monkeypatch.setattr(formats, "SAVED_CELLS", 11)
    with pytest.raises(LimitError, match="is 12, past the limit of 11"):
        scene.save(tmp_path / "site.zip")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("fields", "members", "message"),
    [
        ({"version": 4}, {}, "version is 4"),
        ({"rows": 4}, {}, "does not hold 4 by 4"),
        ({"rows": 10**8}, {}, "past the limit of 50,000,000"),
        ({"cell_m": 0}, {}, "cell_m"),
        ({"forests": []}, {}, "at least one forest"),
        ({"layers": ["ground_m"]}, {}, "canopy_m must hold"),
        ({"layers": ["canopy_m"]}, {}, "kinds must hold"),
        ({"layers": [{}]}, {}, '"layers" must be'),
        ({}, {"kinds": bytes([2] * 12)}, "kinds must hold"),
        ({}, {"canopy_m": np.full(12, np.nan, "<f4").tobytes()}, "canopy_m must hold"),
        ({}, {"ground_m": np.full(20, np.inf, "<f4").tobytes()}, "ground_m must hold"),
        ({}, {"ground_m": None}, "ground_m is missing"),
        ({}, {"scene.json": None}, "not a scene"),
    ],
)
def test_a_changed_file_is_refused(tmp_path, fields, members, message):
    with zipfile.ZipFile(STORED) as source, zipfile.ZipFile(tmp_path / "bad.zip", "w") as target:
        content = {name: source.read(name) for name in source.namelist()}
        content["scene.json"] = json.dumps(json.loads(content["scene.json"]) | fields)
        for name, member in (content | members).items():
            if member is not None:
                target.writestr(name, member)
    with pytest.raises((FileFormatError, LimitError), match=f"bad.zip: .*{message}"):
        Scene.load(tmp_path / "bad.zip")


def test_a_damaged_file_is_refused_or_unharmed(tmp_path):
    whole, scene, path = STORED.read_bytes(), Scene.load(STORED), tmp_path / "bad.zip"
    for end in range(4, len(whole), 13):
        path.write_bytes(whole[:end])
        with pytest.raises(FileFormatError):
            Scene.load(path)
        path.write_bytes(whole[:end] + bytes([whole[end] ^ 0xFF]) + whole[end + 1 :])
        with contextlib.suppress(FileFormatError, LimitError):
            assert Scene.load(path) == scene
