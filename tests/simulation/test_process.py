"""What a scenario simulates, against the distributions that its keys promise."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats
from scipy.spatial.distance import cdist
from support import small_scenario

import variolab as vl
from variolab.store import parquet

TRUTH = vl.model("exponential", range=2, nugget=0.1)
UNIFORM = {"layout": "uniform", "count": 30, "extent": [6, 4]}
OWN = {
    "own": """
import numpy as np
import variolab as vl

def gamma(h, width):
    return 1 - np.exp(-h / width)

def linear(h, ratio):
    return ratio * h

def truth(coords, values):
    return vl.model("exponential", range=2, nugget=0.1)

def counts(coords, values):
    return truth(coords, values).with_details(sites=len(coords), nans=np.isnan(values).sum())

def sites(rng, mean):
    return rng.uniform(0, 6, (rng.poisson(mean), 2))

def distort(coords, values, rng, scale=1):
    return scale * values + coords[:, 0] + rng.random() + np.random.rand()

def globe(rng):
    return np.c_[rng.uniform(-180, 180, 60), np.linspace(-90, 90, 60)]

def vandal(truth, fit, design):
    for array in (design.values, design.coords, design.holdout.values):
        array *= 3
    return 1

def seen(truth, fit, design):
    return {"sites": len(design.coords), "first": design.coords[0, 0]}
"""
}


@pytest.fixture
def run(staged):
    def ran(**keys):
        staged(OWN, scenarios={"s": small_scenario(**{"estimators": ["own:truth"]} | keys)})
        return vl.load_results()

    return ran


def scores(results, metric):
    return results.metrics.query("metric == @metric")["value"].to_numpy()


def assert_mean(values, expected):
    assert abs(np.mean(values) - expected) < 3 * stats.sem(values)


@pytest.mark.parametrize("shape", [[8, 8], [3, 4, 2]])
def test_a_formula_of_ones_own_gives_the_fields_and_scores_of_its_built_in_twin(run, shape):
    keys = {"sites": {"layout": "grid", "shape": shape}, "estimators": ["kernel"]}
    anisotropic = {"nugget": 0.1, "angle": 30, "ratio": 0.5}
    ours = run(truth={"model": "exponential", "range": 2} | anisotropic, **keys)
    expected = ours.field("s", 3)[1], ours.metrics["value"]
    theirs = run(truth={"model": "own:gamma", "width": 2} | anisotropic, **keys)
    assert_allclose(theirs.field("s", 3)[1], expected[0], atol=1e-9)
    assert_allclose(theirs.metrics["value"], expected[1], rtol=1e-6)


def test_a_formula_may_be_unbounded_part_of_a_sum_and_take_a_key_of_ours(run):
    parts = [{"model": "own:linear", "ratio": 3}, {"model": "spherical"}]
    truth = run(truth={"model": "sum", "parts": parts, "nugget": 0.5}).truth("s")
    assert (truth.semivariogram(2), truth.bounded, truth.geometry.ratio) == (7.5, False, 1)


@pytest.mark.parametrize(
    "sites",
    [
        UNIFORM,
        UNIFORM | {"redraw": True},
        {"layout": "own:sites", "mean": 30, "redraw": True},
        {"layout": "grid", "shape": [6, 6]},
    ],
    ids=["fixed", "redrawn", "own", "grid"],
)
def test_with_the_truth_as_estimator_intervals_cover_and_errors_have_krigings_variance(run, sites):
    metrics = ["rmse", "crps", "interval_coverage"]
    trend = {"x": {"term": "linear", "coefficient": 5}}
    results = run(
        sites=sites, holdout=20, missing=0.2, trend=trend, replicates=150, metrics=metrics
    )
    variances = []
    for design in (results.design("s", k) for k in range(0, 150, 5)):
        terms = {
            "covariates": design.coords[:, 0],
            "target_covariates": design.holdout.coords[:, 0],
        }
        variances.append(
            vl.krige(TRUTH, design.coords, design.values, design.holdout.coords, **terms)[1]
        )
    assert_mean(scores(results, "interval_coverage"), 0.95)
    assert_mean(scores(results, "rmse") ** 2, np.mean(variances))
    assert_mean(scores(results, "crps"), np.mean(np.sqrt(variances)) / np.sqrt(np.pi))


def test_train_samples_a_population_afresh_and_holds_out_the_rest(run):
    # Each call of `design` reads its batch from the start, so the batches are small.
    results = run(train=16, replicates=200, batch_size=20, metrics=["rmse"])
    designs = [results.design("s", replicate) for replicate in range(200)]
    for design in designs[:3]:
        population = np.vstack([design.coords, design.holdout.coords])
        assert len(design.coords) == 16
        assert len(population) == len(np.unique(population, axis=0)) == 64
    _, counts = np.unique(np.vstack([d.coords for d in designs]), axis=0, return_counts=True)
    assert len(counts) == 64 and stats.chisquare(counts).pvalue > 0.01


def test_sd_ratio_scales_the_field_geometrically_along_the_first_axis(run):
    coords, plain = run().field("s", 1)
    _, scaled = run(sd_ratio=9).field("s", 1)
    assert_allclose(scaled, plain / 3 * 9 ** (coords[:, 0] / 7))


def test_the_holdout_of_a_grid_too_large_to_factor(run):
    keys = {"sites": {"layout": "grid", "shape": [130, 110], "spacing": 0.5, "origin": 3}}
    results = run(holdout=400, metrics=["interval_coverage", "rmse"], **keys)
    design = results.design("s", 0)
    assert cdist(design.holdout.coords, design.coords).min() == 0.25
    assert scores(results, "interval_coverage").mean() == pytest.approx(0.95, abs=0.02)
    assert parquet.read_config("results/fields/s/0-3.parquet")["route"] == "circulant embedding"


@pytest.mark.parametrize(
    "sites",
    [
        UNIFORM | {"redraw": True},
        UNIFORM | {"layout": "preferential", "strength": 1},
        {"layout": "own:sites", "mean": 30, "redraw": True},
    ],
    ids=["uniform", "preferential", "own"],
)
def test_redrawn_sites_differ_by_replicate_and_not_by_batch(run, sites):
    keys = {"sites": sites, "holdout": 5, "missing": 0.1, "marginal": "own:distort"}
    keys |= {"realizations": 2, "estimators": ["wls"], "metrics": ["ipe", "crps", "own:seen"]}
    whole = run(**keys).metrics
    assert_frame_equal(run(batch_size=3, **keys).metrics, whole, check_exact=True)
    assert whole.query("metric == 'seen.first'")["value"].nunique() == 4


def test_preferential_sites_tilt_the_field_and_leave_the_holdout_and_the_nugget_alone(run):
    """A normal distribution that is tilted by exp(βx) has the mean βσ²."""
    truth = {"model": "exponential", "range": 0.05, "sill": 0.5, "nugget": 0.3}
    sites = UNIFORM | {"layout": "preferential", "strength": 1.5}
    results = run(truth=truth, sites=sites, holdout=30, replicates=40)
    designs = [results.design("s", k) for k in range(40)]
    assert_mean([design.values.mean() for design in designs], 1.5 * 0.5)
    assert_mean([design.holdout.values.mean() for design in designs], 0)
    assert_mean([design.holdout.values.var(ddof=1) for design in designs], 0.8)


def test_a_marginal_acts_on_the_same_field_before_the_trend(run):
    coords, field = run().field("s", 1)
    trend = {"c": {"term": "constant", "coefficient": 7}}
    assert_allclose(run(marginal="lognormal", trend=trend).field("s", 1)[1], np.exp(field) + 7)
    assert_allclose(run(marginal="censored", trend=trend).field("s", 1)[1], field.clip(0) + 7)
    left = run(marginal={"marginal": "own:distort", "scale": 3}).field("s", 1)[1]
    assert np.ptp(left - 3 * field - coords[:, 0]) < 1e-12


def test_estimators_and_metrics_see_only_what_was_observed(run):
    whole = run().field("s", 2)[1]
    results = run(missing=0.25, holdout=0, estimators=["own:counts"], metrics=["own:seen", "lvr"])
    values = results.field("s", 2)[1]
    assert_array_equal(values[~np.isnan(values)], whole[~np.isnan(values)])
    details = results.fit("s", "counts", 2).details
    assert (details["sites"], details["nans"], details["missing"]) == (48, 0, 16)
    assert set(scores(results, "seen.sites")) == {48}
    assert not np.array_equal(*(np.isnan(results.field("s", k)[1]) for k in (0, 1)))


def test_the_held_out_rows_are_marked_in_the_file(run):
    run(sites=UNIFORM | {"redraw": True}, holdout=3, replicates=2)
    rows = pd.read_parquet("results/fields/s/0-1.parquet").groupby("first_replicate")["held_out"]
    assert rows.agg(["size", "sum"]).to_numpy().tolist() == [[33, 3], [33, 3]]


def test_what_one_metric_does_to_its_arrays_no_other_sees(run):
    alone = scores(run(holdout=5, metrics=["rmse"]), "rmse")
    assert_array_equal(scores(run(holdout=5, metrics=["own:vandal", "rmse"]), "rmse"), alone)


def test_a_holdout_on_the_globe_is_uniform_by_area(run):
    results = run(sites={"layout": "own:globe", "lonlat": True}, holdout=400, metrics=["nugget"])
    sines = np.sin(np.radians(results.design("s", 0).holdout.coords[:, 1]))
    assert stats.kstest(sines, stats.uniform(-1, 2).cdf).pvalue > 0.01


def test_a_random_number_of_sites_counts_by_its_mean(staged):
    sites = {"layout": "own:sites", "mean": 30, "redraw": True}
    keys = small_scenario(sites=sites, holdout=2, realizations=2, batch_size=3, metrics=["nugget"])
    results = staged(OWN, scenarios={"s": keys})
    counts = [len(results.replicate("s", k).coords) for k in range(4)]
    assert results.site_count("s") == np.mean(counts)


@pytest.mark.parametrize(
    "sites",
    [
        {"layout": "uniform", "extent": [5, 5]},
        {"layout": "clustered", "extent": [5, 5], "clusters": 4, "spread": 0.5},
        {"layout": "own:anywhere"},
    ],
    ids=lambda sites: sites["layout"],
)
def test_a_sweep_changes_only_what_it_sweeps(staged, sites):
    sweep = {"truth.range": [1, 2], "sites.count": [20, 30]}
    trend = {"soil": {"term": "random"}}
    scenario = small_scenario(sites=sites, holdout=5, trend=trend, sweep=sweep, replicates=1)
    own = "def anywhere(rng, count): return 5 * rng.random((count, 2))"
    results = staged({"own": own}, scenarios={"s": scenario})
    short, long, larger = (
        results.replicate(f"s_{cell}", 0)
        for cell in ("count-20_range-1", "count-20_range-2", "count-30_range-2")
    )
    for a, b in [(short, long), (short.holdout, long.holdout)]:
        assert np.array_equal(a.coords, b.coords)
        assert np.array_equal(a.sites.drift, b.sites.drift)
    assert abs(np.corrcoef(short.values[0], long.values[0])[0, 1]) < 0.9
    if sites["layout"] != "own:anywhere":  # whose holdout fills the box of its sites
        assert np.array_equal(larger.holdout.coords, short.holdout.coords)
