"""`plot_variogram` and `plot_map` draw the numbers that they are given, at their places."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import colors, rcParams
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from support import sample

import variolab as vl
from variolab.report import drawing

CELLS = np.mgrid[0:4, 0:6].reshape(2, -1).T.astype(float)


@pytest.fixture
def ax():
    return Figure().subplots()


def test_points_are_the_bins_and_curves_follow_both_axes_of_the_formula(ax):
    table = vl.empirical_variogram(*sample())
    model = vl.model("exponential", range=2, nugget=0.1, ratio=0.25)
    settings = dict(rcParams)
    assert vl.plot_variogram(table, {"Truth": model}, ax=ax) is ax
    lines = {line.get_label(): line.get_xydata().T for line in ax.lines}
    assert_allclose(lines["Empirical"], [table.lag, table.gamma])
    for axis, scale in (("major", 2), ("minor", 0.5)):
        lags, gamma = lines[f"Truth, {axis} axis"]
        assert_allclose(gamma, 1.1 - np.exp(-lags / scale))
    assert ax.get_xlim() == (0, table.upper[-1])
    assert dict(rcParams) == settings


@pytest.mark.parametrize("name", ["spherical", "power", "nugget", "wave"])
def test_a_model_alone_is_shown_past_its_range(ax, name):
    model = vl.model(name, nugget=0.1)
    vl.plot_variogram(model, ax=ax)
    lags, gamma = ax.lines[0].get_xydata().T
    assert 0 < lags[-1] < 10
    assert not model.bounded or gamma.max() > 0.95 * model.variance


def test_a_shuffled_grid_becomes_an_image_with_each_value_at_its_place(ax, rng):
    cells = pd.DataFrame(rng.permutation(CELLS), columns=["east", "north"])
    sites = {"north": [5.0], "east": [1.0]}
    vl.plot_map(cells, 10 * cells["east"] + cells["north"], sites=sites, ax=ax)
    assert_allclose(ax.collections[-1].get_array(), np.add.outer(range(6), range(0, 40, 10)))
    assert ax.lines[0].get_xydata().tolist() == [[1, 5]]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("east", "north")


def test_a_prediction_shows_its_mean_in_colours_that_follow_its_transform(ax):
    coords, [logs] = sample()
    targets = np.vstack([coords + 0.01, [np.nan, 0]])
    prediction = vl.predict(coords, np.exp(logs), targets, "wls", transform="log")
    dots = vl.plot_map(targets, prediction, ax=ax).collections[-1]
    assert isinstance(dots.norm, colors.LogNorm)
    assert_allclose(np.sort(dots.get_array()), np.sort(prediction.mean[:-1]))


def test_a_series_gets_its_interval_as_a_band(ax):
    times, [values] = sample(dimension=1)
    prediction = vl.predict(times, values, [7.0, 1.0, 4.0], "wls", level=0.8)
    vl.plot_map([7.0, 1.0, 4.0], prediction, sites=times, ax=ax)
    assert_allclose(ax.lines[0].get_xydata().T, [[1, 4, 7], prediction.mean[[1, 2, 0]]])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert set(band) == {*prediction.lower, *prediction.upper}


def test_a_region_across_the_date_line_is_drawn_in_one_piece(ax):
    cells = CELLS + np.array([178, 0])
    cells[:, 0] = (cells[:, 0] + 180) % 360 - 180
    vl.plot_map(cells, cells[:, 1], sites=[[-179.5, 2]], lonlat=True, ax=ax)
    assert np.ptp(ax.get_xlim()) < 5


@pytest.mark.parametrize(
    ("plot", "arguments", "options", "message"),
    [
        ("plot_variogram", [], {}, "nothing to plot"),
        ("plot_variogram", [CELLS], {}, "not a ndarray"),
        ("plot_variogram", [vl.model("wave")], {"max_lag": -1}, "max_lag"),
        ("plot_map", [CELLS, np.ones((2, 24))], {}, "choose one realization"),
        ("plot_map", [CELLS, np.full(24, np.nan)], {}, "every value is missing"),
        ("plot_map", [CELLS.T, np.ones(24)], {}, "one to three columns"),
        ("plot_map", [CELLS, np.ones(24)], {"sites": [1, 2]}, "sites have 1 coordinates"),
        ("plot_map", [CELLS, np.ones(24)], {"limits": (1, 0)}, "limits"),
    ],
)
def test_what_cannot_be_drawn_is_refused(plot, arguments, options, message):
    with pytest.raises(vl.InputError, match=message):
        getattr(vl, plot)(*arguments, **options)


@pytest.mark.parametrize("power", [0, 0.25, 0.5])
@pytest.mark.parametrize(("low", "high"), [(2.1, 9.5), (1.1, 110), (0, 3e6), (1e-7, 2e-3)])
def test_labels_are_spread_along_a_colour_bar(power, low, high):
    panel = Figure().subplots()
    scale = drawing.colour_scale(vl.Transform(power), low, high)
    ends = np.array([low, high])
    drawing.draw_map(panel, np.eye(2), ends, ends >= 0, "viridis", scale)
    places = scale(panel.collections[-1].colorbar.get_ticks())
    steps = np.diff([0, *places, 1])
    assert steps.min() > 0
    assert steps.max() < 1 / 3
