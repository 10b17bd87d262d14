import io
import pickle
import subprocess
import sys

import numpy as np
import pytest
from reference import db

from pyforest import thesis
from pyforest.thesis._cases import figure_numbers


def legend(picture):
    return [text.get_text() for text in picture.legends[0].get_texts()]


def test_there_are_37():
    part_one, part_two = (3, 4, *range(6, 31)), (1, 2, 3, *range(6, 13))
    assert figure_numbers() == [f"1-{n}" for n in part_one] + [f"2-{n}" for n in part_two]


@pytest.mark.parametrize(
    ("number", "title", "parameters"),
    [
        ("1-13", "Received pulse, first order", "T' = 2, z' = 30, W = 0.75, α = 0.8"),
        ("1-28", "Received pulse, zero order", "T' = 2, z' = 10, W = 0.95, α = 0.8"),
        ("2-2", "Angle scans as the albedo W varies", "W = 0.5, 0.75, 0.9; z' = 1, α = 0.2"),
        ("2-12", "Fitted scan behind 1 tree at 57.6 GHz", "z' = 3.28, W = 0.92, α = 0.026"),
    ],
)
def test_captions(number, title, parameters):
    figure = thesis.figure(number)
    assert (figure.number, figure.title, figure.parameters) == (number, title, parameters)


def test_a_figure_is_a_frozen_value():
    figure = thesis.figure("1-13")
    assert figure == pickle.loads(pickle.dumps(figure))
    assert figure != thesis.figure("2-1")
    with pytest.raises(ValueError, match="read-only"):
        figure.data.total[0] = 0


@pytest.mark.parametrize("number", ["1-5", "2-5", "deep-scan", "", 1.13, None, ["1-13"]])
def test_other_numbers_are_refused(number):
    with pytest.raises(ValueError, match=r"^number must name a computed figure \(1-3, 1-4, 1-6 to"):
        thesis.figure(number)


@pytest.mark.parametrize("number", ["1-21", "2-1", "2-7", "2-9", "2-11"])
def test_curves_differ_without_colour_and_axes_have_units(number):
    (axes,) = thesis.figure(number).plot().axes
    dashes = [str(line._unscaled_dash_pattern) for line in axes.lines]
    assert len(set(dashes)) == len(dashes) > 1
    assert axes.get_xlabel().endswith((")", "passes completed"))
    assert axes.get_ylabel().endswith(")")


def test_a_pulse_is_drawn_in_decibels_with_its_negative_stretches_marked():
    figure = thesis.figure("1-21")
    (axes,) = figure.plot().axes
    drawn = {line.get_label(): line.get_ydata() for line in axes.lines}
    np.testing.assert_allclose(drawn["total"], db(figure.data.total))
    np.testing.assert_allclose(drawn["narrow lobe"], db(np.abs(figure.data.forward)))
    marked = {x for path in axes.collections[0].get_paths() for x in path.vertices[:, 0]}
    assert marked == set(figure.data.time[figure.data.forward < 0])
    assert not thesis.figure("1-30").plot().axes[0].collections


def test_a_fit_says_that_it_has_no_measurements_and_draws_none():
    (axes,) = thesis.figure("2-10").plot().axes
    assert "measurements behind it are not available" in axes.get_title()
    assert {line.get_marker() for line in axes.lines} == {"None"}


@pytest.mark.parametrize("label", ["mine", r"_a$\broken{$.csv", "<b>&.csv"])
def test_an_overlay_shows_the_points_under_their_own_name(label):
    picture = thesis.figure("2-10").plot(np.radians([-20, 0, 3]), [-70, -5, -40], label=label)
    (axes,) = picture.axes
    np.testing.assert_allclose(axes.lines[-1].get_xydata(), [(-20, -70), (0, -5), (3, -40)])
    assert axes.get_xlim()[0] < -20
    assert axes.get_ylim()[0] < -70 < -5 < axes.get_ylim()[1]
    assert legend(picture)[-1] == label
    picture.savefig(io.BytesIO())


@pytest.mark.parametrize(
    ("number", "arguments", "message"),
    [
        ("1-13", {"angle": [0.1], "power_db": [-3]}, "2-10, 2-11, 2-12 only"),
        ("2-10", {"angle": [0.1]}, "^power_db "),
        ("2-10", {"angle": [15], "power_db": [-3]}, "is it in degrees"),
        ("2-10", {"angle": [0.1], "power_db": [np.nan]}, "^power_db "),
        ("2-10", {"angle": [0.1, 0.2], "power_db": [-3]}, "one length"),
        ("2-10", {"angle": [0.1], "power_db": [-3], "label": 3}, "^label "),
    ],
)
def test_a_bad_overlay_is_refused(number, arguments, message):
    with pytest.raises(ValueError, match=message):
        thesis.figure(number).plot(**arguments)


def test_the_data_need_no_matplotlib(tmp_path):
    code = "import sys, pyforest; pyforest.thesis.figure('1-13'); print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True) == "False\n"
