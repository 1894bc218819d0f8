"""Tables and figures say what their numbers leave out."""

import math
from dataclasses import replace

import pytest
from matplotlib.text import Text
from support import small_scenario

from variolab.report import arena, caveats, scenario, scenario_figures
from variolab.report.comparison import Comparison

OWN = """
import variolab as vl

def turned(coords, values):
    return vl.model("exponential", range=2, nugget=0.1, angle=90, ratio=0.5)

def fickle(coords, values):
    if values[0, 0] > 0:
        raise ValueError("not today")
    return vl.model("exponential", range=1 - values[0, 0])
"""


@pytest.fixture
def run(staged):
    return lambda scenarios, **config: staged({"caveats_own": OWN}, scenarios=scenarios, **config)


def only(results, name):
    return Comparison(replace(results, scenarios={name: results.scenario(name)}))


def summary_table(results, name):
    return scenario.summary_table(only(results, name), name)


def texts(figure):
    return [text.get_text().replace("\n", " ") for text in figure.drawing.findobj(Text)]


def test_a_table_gives_the_limits_and_warns_where_a_sweep_moves_them(run):
    keys = small_scenario(sweep={"sites.shape": [[7, 9], [13, 17]]}, metrics=["ise", "short"])
    results = run({"s": keys}, metrics={"short": {"metric": "ise", "max_lag": 3}})
    for name, diagonal in [("s_shape-7x9", 10), ("s_shape-13x17", 20)]:
        table = summary_table(results, name)
        assert [row[-1] for row in table.rows] == [f"lags 1 to {diagonal / 3:.4g}", "lags 1 to 3"]
        assert " ".join(table.notes).count("Warning") == 1
        assert "limits of ise differ between the scenarios" in " ".join(table.notes)


def test_limits_that_follow_the_fit_are_warned_of(run):
    spline = {"method": "spline_spectrum", "max_frequency": 1.5, "knots": 10}
    keys = small_scenario(estimators=["wls", "spline"], metrics=["ise_spectrum"], replicates=1)
    table = summary_table(run({"s": keys}, estimators={"spline": spline}), "s")
    tops = [f"{math.pi / math.sqrt(2):.4g}", "1.5"]
    assert [row[-1] for row in table.rows] == [f"frequencies 0 to {top}" for top in tops]
    assert "differ between the estimators" in " ".join(table.notes)


@pytest.mark.parametrize(
    ("geometry", "metric", "warned"),
    [
        ({"ratio": 0.5}, "ise", True),
        ({}, "l2", True),
        ({"ratio": 0.5, "angle": 90}, "ise", False),
        ({"ratio": 0.5}, "ipe", False),
    ],
)
def test_anisotropy_that_a_metric_cannot_see_is_warned_of(run, geometry, metric, warned):
    keys = small_scenario(estimators=["caveats_own:turned"], metrics=[metric], replicates=1)
    table = summary_table(run({"s": keys | {"truth": keys["truth"] | geometry}}), "s")
    assert (table.rows[0][2].value == 0) == (metric != "ipe")
    assert (
        f"turned differs from the truth's, which {metric} cannot" in " ".join(table.notes)
    ) == warned


def test_figures_mark_the_failures_that_they_leave_out(run):
    keys = small_scenario(estimators=["wls", "caveats_own:fickle"], metrics=list(arena.METRICS))
    name = "arena_grid_a"
    results = run({name: keys | {"replicates": 8}, "arena_scattered_a": keys})
    failures = sum(results.replicate(name, k).values[0, 0] > 0 for k in range(8))
    assert 0 < failures < 8
    counts = f"n = {8 - failures}, {failures} failed"
    assert {"wls", f"fickle ({counts})"} <= {
        *texts(scenario_figures.curves_figure(only(results, name)))
    }
    beside = counts.replace(", ", " ")
    assert texts(scenario_figures.metrics_figure({"": only(results, name)})).count(beside) == 4
    assert beside in texts(arena.spread(results))
    assert str(8 - failures) in texts(arena.accuracy_and_time(results))
    assert any(text.endswith("†") for text in texts(arena.prediction_error(results)))
    assert caveats.of_first_fit(results, name, "wls", "WLS") == "WLS"


def test_a_failure_on_one_truth_costs_the_arenas_mean_no_replicate_of_another(run):
    keys = small_scenario(estimators=["caveats_own:fickle"], metrics=list(arena.METRICS))
    names = ["arena_grid_a", "arena_grid_b", "arena_scattered_a"]
    results = run(dict.fromkeys(names, keys | {"replicates": 8}))
    means = [results.values(name, "fickle", "ipe").mean() for name in names[:2]]
    assert arena.overview(results).rows[0][2].value == pytest.approx(100 * sum(means) / 2)


@pytest.mark.parametrize("method", ["auto", "wls"])
def test_the_arena_says_where_autos_priors_came_from_if_auto_takes_part(run, method):
    keys = small_scenario(estimators=["entrant", "ml"], metrics=list(arena.METRICS), replicates=2)
    scenarios = dict.fromkeys(["arena_grid_a", "arena_scattered_a"], keys)
    results = run(scenarios, estimators={"entrant": {"method": method}})
    tables = [arena.overview, arena.worst_case, arena.means, arena.medians, arena.differences]
    remarks = [" ".join(table(results).notes) for table in tables]
    remarks.append(arena.prediction_error(results).caption)
    for remark in remarks:
        assert ("priors of auto were chosen on the truths" in remark) == (method == "auto")
