"""Each usual shape of JSON gives the numbers that were written, or an error that names the record."""

import json

import pytest

from pyforest import FileFormatError, LimitError, ValidityWarning, read_measurements

PAIRS = [[5, 4.1], [10, 7.9], [20, 14.2]]
NAMES = ["depth_m", "loss_db"]
RECORDS = [dict(zip(NAMES, pair, strict=True)) for pair in PAIRS]
COLUMNS = {name: [record[name] for record in RECORDS] for name in NAMES}
LINES = "".join(f"{json.dumps(record)}\n" for record in RECORDS)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        (tmp_path / "data").write_text(content if isinstance(content, str) else json.dumps(content))
        return read_measurements(tmp_path / "data", **options)

    return write_and_read


def pairs(data):
    return [list(pair) for pair in zip(data.depth_m, data.loss_db, strict=True)]


SHAPES = {
    "records": RECORDS,
    "indented": json.dumps(RECORDS, indent=2),
    "one record a line": "[\n" + LINES.strip().replace("\n", ",\n") + "\n]\n",
    "lines": LINES,
    "lines under a comment": f"# oak\n{LINES}",
    "code fence": f"```json\n{json.dumps(RECORDS, indent=2)}\n```\n",
    "lines of lists": "\n".join(map(json.dumps, [NAMES, *PAIRS])),
    "wrapped": {"site": "oak", "tags": ["a"], "result": {"count": 3, "rows": RECORDS}},
    "columns": COLUMNS | {"site": "oak"},
    "columns by index": {name: dict(enumerate(column)) for name, column in COLUMNS.items()},
    "records by key": dict(zip("abc", RECORDS, strict=True)),
    "split": {"columns": NAMES, "index": [0, 1, 2], "data": PAIRS},
    "lists": [NAMES, *PAIRS],
    "uneven keys": [RECORDS[0], {"note": "#1", "loss_db": 7.9, "depth_m": 10}, RECORDS[2] | {"gps": {"fix": [1]}}],
    "marked names": [{"node": "#1"} | record for record in RECORDS],
    "text": [{"depth": f"{depth} m", "loss": str(loss)} for depth, loss in PAIRS],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_reads_as_its_numbers(read, shape):
    assert pairs(read(SHAPES[shape])) == PAIRS


@pytest.mark.parametrize("title", ["[Site A]", "[1] oak", '{"site": "oak"}', '{"a": 1}\n{"b": 2}\n{"c": 3}\n{"d": 4}'])
def test_a_title_in_brackets_does_not_make_text_json(read, title):
    assert pairs(read(f"{title}\ndepth,loss\n5,4.1\n10,7.9\n20,14.2\n")) == PAIRS


def test_a_number_outside_the_records_holds_for_each(read):
    assert read({"angle_deg": 30, "data": RECORDS}).angle_deg.tolist() == [30] * 3


def test_options_choose_lists_and_columns(read):
    both = {"oak": RECORDS[:1], "ash": RECORDS}
    assert pairs(read(both, sheet="ash")) == pairs(read(both, sheet=2)) == PAIRS
    assert pairs(read(PAIRS, depth_column=1, loss_column=2)) == PAIRS
    assert pairs(read([{"depth": d, "link": {"a": a}} for d, a in PAIRS], loss_column="link.a")) == PAIRS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ([*RECORDS, {"depth_m": 30}], "record 4: the loss in column 2 is empty"),
        ([*RECORDS, {"depth_m": 30, "loss_db": True}], "record 4: .*not a number"),
        ([*RECORDS, {"depth_m": 30, "loss_db": [1]}], "record 4: .*not a number"),
        ([*RECORDS, {"depth_m": 30, "loss_db": float("nan")}], "record 4: .*'NaN'"),
        ([*RECORDS, "end of run"], "record 4: .*not a record"),
        ([NAMES, *PAIRS, [30]], "record 4: there are 1 values here but 2"),
        (LINES + '{"depth_m": 30, "lo', "line 4: this is not valid JSON"),
        (json.dumps(RECORDS, indent=1)[:-9], r"line \d+: this is not valid JSON"),
        ('[{"depth": 1, "loss": 2, "loss": 3}]', "the key 'loss' is given twice"),
        ({"depth": [1, 2], "loss": [1]}, "differ in length"),
        ({"oak": RECORDS, "ash": RECORDS}, "2 lists hold numbers; choose from 'oak', 'ash' with sheet="),
        ({"units": {"depth": "ft"}, "data": [{"depth": 1, "loss": 2}]}, "a note mentions ft"),
        ([{"depth": {"value": 1, "unit": "ft"}, "loss": 2}], "record 1: .*mentions ft"),
        ([{"depth": 1, "rssi": -70}], "not the excess loss"),
        ('// in feet\n[{"depth": 1, "loss": 2}]', "a note mentions ft"),
        ({}, "no rows of numbers"),
        ([], "no rows of numbers"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_what_is_ambiguous_is_refused(read, content, message):
    with pytest.raises(FileFormatError, match=message):
        read(content)


def test_a_log_that_was_cut_short_can_be_read(read):
    with pytest.warns(ValidityWarning, match="left out 1 of 4 rows, at line 4"):
        assert pairs(read(LINES + '{"depth_m": 30, "lo', skip_invalid=True)) == PAIRS


def test_limits(read):
    with pytest.raises(LimitError, match="values"):
        read('{"depth": [' + "1," * 5_000_000 + "1]}")
    with pytest.raises(LimitError, match="keys"):
        read([{f"k{number}": 1 for number in range(3000)}])
