import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import ROOT, small_scenario

import variolab as vl
from variolab.config.plan import make_plan
from variolab.simulation.process import DataGeneratingProcess, Draw


def observed(process, field):
    frame = process.frame(0)
    return process.observe(Draw(0, frame, field, process.selection(frame, 0, field)))


def small_process(**changes):
    keys = {key: small_scenario()[key] for key in ("truth", "sites")}
    return DataGeneratingProcess.parse(keys | {"name": "w", "seed": 1} | changes)


BIG = {"layout": "uniform", "count": 5000, "extent": [1, 1]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"truth": {"model": "matern", "rnage": 2}},
            's.truth: unknown key "rnage"; did you mean "range"',
        ),
        ({"truth": {"model": "matren"}}, 's.truth: unknown model "matren"; did you mean "matern"'),
        ({"truth": {"model": "matern", "range": -2}}, "s.truth: range must be positive"),
        ({"truth": {"sill": 1}}, 's.truth: the key "model" is required'),
        ({"replicats": 3}, 's: unknown key "replicats"; did you mean "replicates"'),
        ({"replicates": True}, "s.replicates: expected a number"),
        ({"replicates": 0}, "s.replicates: should be greater than or equal to 1, not 0"),
        ({"replicates": 10**7}, "s.replicates: .* 1000000"),
        ({"sites": {"layout": "gird"}}, 's.sites: unknown layout "gird"; did you mean "grid"'),
        (
            {"sites": {"layout": "grid", "shap": [3]}},
            's.sites: unknown key "shap"; did you mean "shape"',
        ),
        ({"sites": {"layout": "grid"}}, 's.sites: the key "shape" is required'),
        ({"sites": {"layout": "grid", "shape": [5, -1]}}, "s.sites.shape.1: should be greater"),
        ({"sites": {"layout": "grid", "shape": [9000, 9000]}}, "s.sites: .* limit of 4,000,000"),
        ({"sites": {"layout": "grid", "shape": [3, 3]}}, "s.estimators.wls: 9 sites"),
        (
            {"sites": {"layout": "file", "path": "no.csv", "coords": ["x"]}},
            "s.sites.path: there is no file",
        ),
        ({"sites": BIG | {"count": 20_000}}, "s.sites: .* limit is 12,000"),
        (
            {"sites": BIG, "estimators": ["spline_tail"]},
            "s.estimators.spline_tail: .* limit is 2,000; use wls",
        ),
        ({"sites": BIG, "metrics": ["ipe"]}, "s.metrics.ipe: .* limit"),
        (
            {"estimators": ["spline_spectum"]},
            's.estimators: unknown estimator .* "spline_spectrum"',
        ),
        ({"estimators": ["wls", "wls"]}, "s.estimators: .* twice"),
        ({"estimators": ["nowhere:f"]}, "s.estimators: there is no nowhere.py"),
        ({"metrics": ["lvr2"]}, 's.metrics: unknown metric "lvr2"; did you mean "lvr"'),
        ({"truth": {"model": "power"}, "metrics": ["l2"]}, "s.metrics.l2: .* no covariance"),
        ({"truth": {"model": "power"}, "t_degrees": 5}, "s.truth: t_degrees needs a variance"),
        (
            {
                "truth": {"model": "windowed_bessel"},
                "sites": {"layout": "grid", "shape": [4, 4, 4]},
            },
            "s.truth: .* valid up to dimension 2",
        ),
        ({"truth": {"model": "power"}, "approximate": True}, "s.sites: .* needs a bounded model"),
        ({"estimators": []}, "s.estimators: .* too few entries"),
        ({"truth": {"model": "gstools:Linear"}}, "s.truth: .* valid up to dimension 1"),
        ({"trend": {"z": {"term": "linear", "axis": 3}}}, "s.trend.z: axis 3"),
        ({"sweep": {"truth.range": [1, 1]}}, "s.sweep.truth.range: .* twice"),
        ({"sweep": {"truth.rnage": [1]}}, 's_rnage-1.truth: unknown key "rnage"'),
    ],
)
def test_a_faulty_scenario_is_refused_with_its_path(plan, changes, message):
    with pytest.raises(vl.InputError, match=f"^scenarios.{message}"):
        plan(scenarios={"s": small_scenario(**changes)})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sede: 2", 'unknown key "sede"; did you mean "seed"'),
        ("seed: 1\nseed: 2", "seed: duplicate key, on lines 1 and 2"),
        ("scenarios:\n  a: {truth: {sill: 1, sill: 2}}", "scenarios.a.truth.sill: duplicate key"),
        ("seed: [1", "line 2 is not valid YAML"),
        ("scenarios:\n\ta: 1", "line 2 .* not tabs"),
        ("studies: [huang]", 'studies: unknown study "huang"'),
        (
            "estimators: {a: {method: wsl}}",
            'estimators.a.method: unknown method "wsl"; did you mean "wls"',
        ),
        ("estimators: {a: {method: wls, max_lag: -1}}", "estimators.a.max_lag: should be greater"),
        ("estimators: {a: {method: wls, weights: cresie}}", 'a.weights: .* did you mean "cressie"'),
        ("estimators: {a: {method: wls, model: gausian}}", 'a.model: .* did you mean "gaussian"'),
        ("estimators: {a: {method: ml, model: power}}", "estimators.a: .* use reml"),
        (
            "datasets: {d: {path: no.csv, coords: [x], value: z}}",
            "datasets.d.path: there is no file",
        ),
    ],
)
def test_a_faulty_file_is_refused(plan, text, message):
    with pytest.raises(vl.InputError, match=message):
        plan(text)


UNSAFE_NAMES = ["a/b", "..", "a..b", "$(id)", "a b", "a;b", "-rf", "{x}", "", "a\n"]


@pytest.mark.parametrize(
    ("key", "name"),
    [("scenarios", name) for name in UNSAFE_NAMES]
    + [(key, "a/b") for key in ("estimators", "metrics", "datasets")],
)
def test_a_name_that_could_leave_results_or_reach_a_shell(plan, key, name):
    with pytest.raises(vl.InputError, match="cannot be a name"):
        plan(**{key: {name: {}}})


def test_names_that_differ_in_case_only_would_share_a_folder(plan):
    with pytest.raises(vl.InputError, match='taken by "a"'):
        plan(scenarios={"a": small_scenario(), "A": small_scenario()})


TYPED = """
scenarios:
  2024:  # é
    truth: {model: exponential, nugget: 1e-3, range: 2}
    sites: {layout: grid, shape: [5, 5], spacing: 5e-1}
    replicates: 1e2
    estimators:\u00a0wls
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_yaml_as_people_type_it(plan, encoding):
    scenario = plan(TYPED, encoding).scenarios["2024"]
    assert (scenario.source.model.nugget, scenario.source.sites.spacing) == (0.001, 0.5)
    assert (scenario.replicates, list(scenario.estimators)) == (100, ["wls"])


@pytest.mark.parametrize("ranges", [{"truth.range": [1, 2.5]}, {"truth": {"range": [1, 2.5]}}])
def test_a_sweep_is_a_factorial_design(plan, ranges):
    sweep = ranges | {"sites.shape": {"small": [5, 5], "large": [9, 9]}}
    scenarios = plan(scenarios={"s": small_scenario(sweep=sweep)}).scenarios
    assert {name: (s.site_count, s.source.model.range) for name, s in scenarios.items()} == {
        "s_small_range-1": (25, 1),
        "s_small_range-2.5": (25, 2.5),
        "s_large_range-1": (81, 1),
        "s_large_range-2.5": (81, 2.5),
    }


def test_sites_come_from_a_file_beside_the_config(plan, tmp_path):
    (tmp_path / "sites.csv").write_text(
        "east;north\n" + "".join(f"{k},5;{k * k}\n" for k in range(12))
    )
    sites = {"layout": "file", "path": "sites.csv", "coords": ["east", "north"]}
    coords = plan(scenarios={"s": small_scenario(sites=sites)}).scenarios["s"].source.design.coords
    assert_array_equal(coords[3], [3.5, 9])


def test_the_shipped_studies_can_be_named_as_targets():
    everything = make_plan(ROOT)
    shipped = {path.stem for path in (ROOT / "config" / "studies").glob("*.yaml")}
    assert set(everything.selection([]).studies) == shipped
    arena = everything.selection(["arena"]).scenarios
    assert set(arena) == {name for name in everything.scenarios if name.startswith("arena")}
    assert arena
    assert all({"auto", "gstools"} < set(scenario.estimators) for scenario in arena.values())


def test_t_errors_keep_the_variance_and_have_students_quantiles():
    errors = np.sqrt(1.1) * stats.norm.ppf(np.linspace(0.01, 0.99, 64))
    expected = np.sqrt(1.1 * 3 / 5) * stats.t.ppf(np.linspace(0.01, 0.99, 64), 5)
    assert_allclose(observed(small_process(t_degrees=5), errors[None])[0], expected, atol=1e-9)


def test_a_trend_is_added_and_told_to_the_estimators():
    process = small_process(
        trend={"y": {"term": "linear", "axis": 2, "origin": 1, "coefficient": 3}}
    )
    assert process.design.sites.drift_names == ("intercept", "y")
    values = observed(process, np.zeros((1, 64)))
    assert_allclose(values[0], 3 * (process.design.coords[:, 1] - 1))


def test_outliers_hit_their_share_of_each_realization():
    values = observed(small_process(outliers={"share": 0.25, "sd": 5}), np.zeros((3, 64)))
    assert_array_equal(np.count_nonzero(values, axis=1), 16)


def test_a_misspelt_column_is_refused_before_any_job(plan):
    keys = {"path": str(ROOT / "config/data/meuse.csv"), "coords": "x", "value": "zink"}
    with pytest.raises(vl.InputError, match=r'datasets\.d: .* did you mean "zinc"'):
        plan(datasets={"d": keys})


def test_an_own_estimator_gets_residuals_and_keeps_its_anisotropy(plan, tmp_path):
    source = "import variolab as vl\n"
    source += "def f(c, z): return vl.model('wave', sill=z.var(), angle=30, ratio=0.5)"
    (tmp_path / "tilted.py").write_text(source)
    keys = small_scenario(
        estimators=["tilted:f"], trend={"x": {"term": "linear", "coefficient": 9}}
    )
    scenario = plan(scenarios={"s": keys}).scenarios["s"]
    method = scenario.estimators["f"]
    values = observed(scenario.source, np.eye(1, 64))
    fit = method.estimator()(scenario.source.design.sites, method.parsed()).fit(values)
    assert fit.sill < 1 / 64
    assert (fit.params["angle"], fit.params["ratio"]) == (30, 0.5)
