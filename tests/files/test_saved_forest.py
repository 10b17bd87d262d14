import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from reference import DATA

from pyforest import FileFormatError, Forest

VERSION_1 = (DATA / "forest_v1.json").read_text()
SAVED = Forest(0.2, 0.85, 0.7, 10, model="zero-order", frequency_ghz=28)


def test_version_1_opens():
    assert Forest.load(DATA / "forest_v1.json") == SAVED


@pytest.mark.parametrize("forest", [SAVED, Forest(1 / 3, 1, 0, 360, thickness_m=0.1 + 0.2)])
def test_round_trip(tmp_path, forest):
    forest.save(str(tmp_path / "wood.json"))
    assert Forest.load(tmp_path / "wood.json") == forest
    assert "Infinity" not in (tmp_path / "wood.json").read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_on_windows(tmp_path, encoding):
    (tmp_path / "wood.json").write_bytes(VERSION_1.replace("\n", "\r\n").encode(encoding))
    assert Forest.load(tmp_path / "wood.json") == SAVED


def test_saving_replaces_nothing_unasked(tmp_path):
    path = tmp_path / "wood.json"
    path.write_text("mine")
    with pytest.raises(FileExistsError):
        SAVED.save(path)
    with pytest.raises(ValueError, match="single forest"):
        Forest([0.1, 0.2], 0.5, 0.5, 5).save(path, overwrite=True)
    assert path.read_text() == "mine"
    SAVED.save(path, overwrite=True)
    assert path.read_text() == VERSION_1.replace('"version": 1', '"version": 2')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (VERSION_1[:60], "line 4: not valid JSON"),
        ("[]", "not a saved forest"),
        ("[" * 100_000, "nested too deeply"),
        (VERSION_1.replace('"version": 1', '"version": 3'), "version is 3"),
        (VERSION_1.replace('"albedo"', '"albedo": 0.1, "albedo"'), "'albedo' is given twice"),
        (VERSION_1.replace('"albedo"', '"albeda"'), "albedo is missing"),
        (VERSION_1.replace('"albedo"', '"note": 1, "albedo"'), "'note' is not a field"),
        (VERSION_1.replace("0.85", "NaN"), "albedo must be between 0 and 1"),
        (VERSION_1.replace("0.85", "[0.85]"), "albedo must be a single value"),
        (VERSION_1.replace("0.85", "9" * 400), "albedo must be"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_content_is_named(tmp_path, text, message):
    (tmp_path / "wood.json").write_text(text)
    with pytest.raises(FileFormatError, match=f"wood.json.*{message}"):
        Forest.load(tmp_path / "wood.json")


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=3,
)


@settings(suppress_health_check=list(HealthCheck))
@given(st.sampled_from(list(json.loads(VERSION_1))), JSON)
def test_any_value_is_read_as_written_or_refused(tmp_path, name, value):
    (tmp_path / "wood.json").write_text(json.dumps(json.loads(VERSION_1) | {name: value}))
    try:
        forest = Forest.load(tmp_path / "wood.json")
    except FileFormatError:
        return
    assert value is None or getattr(forest, name, value) == value
