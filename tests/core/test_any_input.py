"""Every public function, given anything, returns a right answer or a ValueError."""

import copy
import dataclasses
import functools
import linecache
import re
import traceback
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from pyforest import Forest, LimitError, ValidityWarning, empirical, fit, species, thesis

FIELDS = {"extinction_per_m": 0.2, "albedo": 0.9, "forward_fraction": 0.7, "lobe_width_deg": 30}
FIELDS |= {"thickness_m": np.inf, "model": "exact", "frequency_ghz": None}
PLACE = {"depth_m": 20, "beamwidth_deg": 10, "angle_deg": 0}
LINK = PLACE | {"incidence_deg": 0, "workers": 1}
TRAIN = PLACE | {"period_ns": 50, "width_ns": None, "samples": None}
CASE = {"albedo": 0.9, "alpha": 0.7, "n": 5}
WIDTHS = {"lobe": 0.06, "beam": 0.012, "terms": 20}
SCAN = {"depth_m": [5, 10, 20, 40, 80], "loss_db": [4, 8, 15, 24, 33], "beamwidth_deg": 10, "model": "p833"}
SCAN |= {"fixed": {"lobe_width_deg": 8, "albedo": 0.8}, "starts": 1}
PATH = {"depth_m": 20, "frequency_ghz": 28}


def method(name, **defaults):
    def call(**arguments):
        return getattr(Forest(**{key: arguments.pop(key) for key in FIELDS}), name)(**arguments)

    return call, FIELDS | defaults


@functools.cache
def channel():
    return Forest(**FIELDS).channel(**PLACE)


@functools.cache
def fitted():
    return fit(**SCAN)


CALLS = {
    **{
        f"{name}, {model}": method(name, model=model, **LINK)
        for name in ("loss_db", "power")
        for model in ("exact", "zero-order", "first-order", "p833")
    },
    **{f"pulse, {model}": method("pulse", model=model, **TRAIN) for model in ("exact", "zero-order", "first-order")},
    "channel": method("channel", **PLACE),
    "taps": (lambda **given: channel().taps(**given), {"spacing_ns": 5, "floor_db": None}),
    "correlation": (lambda **given: channel().correlation(**given), {"offset_mhz": 5}),
    "species": (species, {"name": "ginkgo", "frequency_ghz": 1.5, "in_leaf": True, "model": None}),
    "fit": (
        fit,
        SCAN
        | dict.fromkeys(("weights", "noise_floor_db", "frequency_ghz"))
        | {"seed": 0, "robust": False, "offset": False, "angle_deg": 0, "thickness_m": np.inf},
    ),
    "predict": (lambda **given: fitted().predict(**given), LINK),
    "weissberger": (empirical.weissberger, PATH),
    "ccir_1986": (empirical.ccir_1986, PATH),
    "fitu_r": (empirical.fitu_r, PATH | {"in_leaf": True}),
    "cost235": (empirical.cost235, PATH | {"in_leaf": False}),
    "maximum_attenuation": (
        empirical.maximum_attenuation,
        {"depth_m": 20, "maximum_db": 30, "rate_db_per_m": 1},
    ),
    "eigenvalues": (thesis.eigenvalues, CASE | {"period": 2, "harmonics": 3}),
    "pulse_power": (
        thesis.pulse_power,
        CASE | WIDTHS | {"period": 2, "depth": 5, "order": 1, "samples": 20, "harmonics": 3, "eigenvalues": None},
    ),
    "scan_power": (
        thesis.scan_power,
        CASE | WIDTHS | {"depth": 5, "angle": 0.1, "route": "fast", "workers": 1},
    ),
    "capture": (
        thesis.capture,
        WIDTHS
        | {
            "angle": [0, 0.1, 0.2],
            "power_db": [-20, -40, -50],
            "start": (5, 0.5, 0.5),
            "deviations": (1, 0.2, 0.2),
        }
        | {
            "passes": 2,
            "candidates": 5,
            "shrink": 0.5,
            "seed": 1,
            "bounds": [(0, 9), (0, 1), (0, 1)],
            "n": 5,
        },
    ),
    "figure": (thesis.figure, {"number": "1-3", "exact": False}),
}

EXTREMES = [
    0,
    -0.0,
    -1,
    5e-324,
    1e-300,
    1e-30,
    1e-9,
    1 - 1e-16,
    1,
    3,
    85,
    360,
    1e5,
    1e12,
    1e300,
    np.inf,
    -np.inf,
]
EXTREMES += [np.nan, 2**31, 2**64, 10**400]
ODDITIES = [
    None,
    True,
    "1",
    b"1",
    1j,
    [],
    [[1], [1, 2]],
    [1, None],
    {},
    {1},
    object(),
    range(10**15),
    np.ma.masked,
]
ODDITIES += [np.timedelta64(1, "s"), np.broadcast_to(1.0, (10**6, 10**6)), np.ma.array([1.0, 2], mask=[0, 1])]
ANY_ARRAY = arrays.arrays(
    arrays.scalar_dtypes() | arrays.unicode_string_dtypes(max_len=2),
    arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=3),
)


def numbers_in(result):
    if dataclasses.is_dataclass(result):
        for field in dataclasses.fields(result):
            if not field.name.startswith("_"):
                yield from numbers_in(getattr(result, field.name))
    elif isinstance(result, dict):
        yield np.array(list(result.values()))
    elif isinstance(result, np.recarray):
        yield from (result[name] for name in result.dtype.names)
    elif isinstance(result, float | complex | np.ndarray):
        yield result


WORDED_AS = {"thickness_m": "within the stand", "name": "no species"}
WORDED_AS |= dict.fromkeys(("weights", "noise_floor_db", "fixed"), "usable points")


def assert_is_a_refusal(error, changes):
    """NumPy's and SciPy's own errors are ValueErrors too. Ours are raised on purpose, and name what was changed."""
    *_, (frame, line) = traceback.walk_tb(error.__traceback__)
    assert frame.f_globals["__name__"].startswith("pyforest"), error
    assert linecache.getline(frame.f_code.co_filename, line).lstrip().startswith("raise "), error
    names = [*changes, *filter(None, map(WORDED_AS.get, changes))]
    assert any(re.search(rf"\b{name}\b", str(error)) for name in names), (changes, error)


def outcome(name, changes):
    function, arguments = CALLS[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ValidityWarning)
        try:
            result = function(**arguments | changes)
        except ValueError as error:
            assert_is_a_refusal(error, changes)
            return None
    assert not any(np.isnan(numbers).any() for numbers in numbers_in(result)), changes
    return result


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.long
def test_each_extreme_in_each_argument(name):
    assert outcome(name, {}) is not None
    for argument in CALLS[name][1]:
        for value in (*EXTREMES, *ODDITIES):
            outcome(name, {argument: value})


@pytest.mark.parametrize("name", CALLS)
@settings(max_examples=15)
@given(data=st.data())
def test_pairs_of_arrays_and_extremes(name, data):
    values = ANY_ARRAY | st.sampled_from([v for v in EXTREMES if v not in (1, 3, 85)]) | st.floats(0, 1)
    changes = data.draw(st.dictionaries(st.sampled_from(list(CALLS[name][1])), values, min_size=1, max_size=2))
    before = copy.deepcopy(changes)
    outcome(name, changes)
    for key, value in changes.items():
        if isinstance(value, np.ndarray):
            assert (value.tobytes(), value.flags.writeable) == (before[key].tobytes(), True)


@pytest.mark.parametrize(
    ("name", "argument"),
    [
        *[(name, "depth_m") for name in ("loss_db, exact", "power, zero-order", "loss_db, p833", "weissberger")],
        ("loss_db, exact", "beamwidth_deg"),
        ("loss_db, zero-order", "lobe_width_deg"),
        ("scan_power", "depth"),
        ("correlation", "offset_mhz"),
    ],
)
@settings(max_examples=15)
@given(
    dtype=arrays.floating_dtypes() | arrays.integer_dtypes() | arrays.unsigned_integer_dtypes(),
    steps=st.tuples(*[st.sampled_from([1, -1, 2, -3])] * 2),
    transposed=st.booleans(),
)
def test_any_dtype_and_stride_gives_the_plain_answer(name, argument, dtype, steps, transposed):
    view = np.arange(10, 22).reshape(3, 4).astype(dtype)[:: steps[0], :: steps[1]]
    view = view.T if transposed else view
    view.flags.writeable = False
    found, plain = (list(numbers_in(outcome(name, {argument: value}))) for value in (view, view.tolist()))
    assert found[0].shape == view.shape
    np.testing.assert_array_equal(found, plain)


HUGE = np.broadcast_to(0.5, (20_000, 1))


@pytest.mark.parametrize(
    ("name", "changes", "limit"),
    [
        ("loss_db, exact", {"depth_m": HUGE, "albedo": HUGE.T}, "100,000,000"),
        ("loss_db, p833", {"albedo": np.broadcast_to(0.5, 10**11)}, "100,000,000"),
        ("weissberger", {"depth_m": range(10**12)}, "100,000,000"),
        ("power, zero-order", {"depth_m": [1, 1e6]}, "100,000"),
        ("pulse, exact", {"samples": 10**6 + 1}, "1,000,000"),
        ("pulse, exact", {"width_ns": 1e-3}, "10,000"),
        ("loss_db, exact", {"workers": 1025}, "1,024"),
        ("taps", {"spacing_ns": 1e-5}, "1,000,000"),
        ("taps", {"spacing_ns": 1e-3}, "1,000,000"),
        ("correlation", {"offset_mhz": np.ones(100_001)}, "100,000"),
        ("fit", {"loss_db": np.ones(100_001)}, "100,000"),
        ("fit", {"starts": 1001}, "1,000"),
        ("predict", {"depth_m": np.ones(100_001)}, "100,000"),
        ("eigenvalues", {"harmonics": 10_001}, "10,000"),
        ("eigenvalues", {"n": 403}, "401"),
        ("pulse_power", {"terms": 100_001}, "100,000"),
        ("pulse_power", {"samples": 10**12}, "1,000,000"),
        ("capture", {"candidates": 100_001}, "100,000"),
        ("capture", {"passes": 10_001}, "10,000"),
        ("capture", {"angle": np.zeros(10_001), "power_db": np.zeros(10_001)}, "10,000"),
        ("capture", {"angle": np.zeros(999), "power_db": np.zeros(999), "candidates": 99_999}, "20,000,000"),
    ],
)
def test_each_limit_is_named(name, changes, limit):
    function, arguments = CALLS[name]
    with pytest.raises(LimitError, match=f"past the limit of {limit}$"):
        function(**arguments | changes)
