"""A sketch's ticks say where its values lie, and all of its text can be read."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import cbook
from matplotlib.backends.backend_agg import FigureCanvasAgg

from variolab.report import style
from variolab.report.scales import Scale
from variolab.report.scenario_figures import _draw_box
from variolab.report.sketch import Panel, sketch

AS_PYTHON = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-")


def number(label):
    if not set(label) & set("⁰¹²³⁴⁵⁶⁷⁸⁹"):
        return float(label.translate(AS_PYTHON))
    mantissa, _, power = label.translate(AS_PYTHON).rpartition("×")
    return float(f"{mantissa or 1}e{power.removeprefix('10')}")


@given(st.integers(-1000, 1000), st.integers(0, 1000), st.integers(-30, 30), st.integers(2, 8))
def test_a_label_is_the_value_of_its_tick(low, span, power, steps):
    values = np.array([low, low + span]) * 10.0**power
    scale = Scale.around(values)
    assert (abs(scale.place(values) - 0.5) < 0.5).all()
    ticks = scale.ticks(steps)
    assert len(ticks) >= 2
    for value, label in ticks.items():
        assert number(label) == pytest.approx(value, abs=1e-9 * (scale.high - scale.low))


@given(st.floats(-30, 30), st.floats(1.5, 40), st.integers(2, 8))
def test_so_it_is_on_a_log_scale(low, decades, steps):
    scale = Scale.around(10 ** np.array([low, low + decades]), is_log=True)
    assert scale.place(10 ** (low + decades / 2)) == pytest.approx(0.5)
    ticks = scale.ticks(steps)
    assert 1 <= len(ticks) <= steps + 1
    np.testing.assert_allclose([number(label) for label in ticks.values()], list(ticks))


def test_a_box_is_matplotlibs():
    scores = np.random.default_rng(0).lognormal(size=57)
    panel = Panel(Scale(0, 1), Scale(0, 1))
    _draw_box(panel, 1, scores, "red")
    box, whiskers, median, outliers = (places[:, 0] for places, _ in panel.shapes)
    [theirs] = cbook.boxplot_stats(scores, whis=(5, 95))
    assert {*box} == {theirs["q1"], theirs["q3"]} and {*median} == {theirs["med"]}
    assert (np.nanmin(whiskers), np.nanmax(whiskers)) == (theirs["whislo"], theirs["whishi"])
    assert {*outliers} == {*theirs["fliers"]}


@pytest.mark.parametrize("columns", [1, 3])
@pytest.mark.parametrize("name", ["wls", "Least squares with a spherical model and equal weights"])
def test_no_text_is_cut_off_or_covers_another(columns, name):
    x, y = Scale.around([-2.5e7, 1.25e8]), Scale.of_rows([name, "Łódź"])
    panels = [Panel(x, y, name, name, notes={1: "n = 8\n4 failed"}) for _ in range(4)]
    legend = {"90% of fits": {"facecolor": "grey"}, "Truth": {"color": "black"}}
    with style.contained():
        figure = sketch(panels, columns, 1.4, "Semivariance γ", legend)
        renderer = FigureCanvasAgg(figure).get_renderer()
        texts = [artist for artist in figure.artists if hasattr(artist, "get_text")]
        boxes = [text.get_window_extent(renderer) for text in texts]
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
