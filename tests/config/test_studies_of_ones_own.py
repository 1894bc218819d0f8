"""Sweeps of estimators, study files, `extend`, and every way to misuse their keys."""

import re

import pytest
import yaml
from support import ROOT, small_scenario

import variolab as vl
from variolab.config.plan import make_plan
from variolab.runner import outputs
from variolab.simulation.process import DataGeneratingProcess

OWN = """
import numpy as np
import variolab as vl

def gamma(h, width=1): return 1 - np.exp(-h / width)
def too_steep(h): return h**3
def covariance(h): return np.exp(-h)
def one_at_a_time(h): return min(h, 1)
def sites(rng, count): return rng.random((count, 2))
def flat(rng): return np.zeros((20, 4))
def short(coords, values): return values[:, 1:]
def mixture(coords, values, ridge=0, knots=1): return vl.model("exponential")
def brush(coords, values, sweep): return vl.model("exponential")
"""
UNIFORM = {"layout": "uniform", "count": 30, "extent": [5, 5]}
PREFERENTIAL = UNIFORM | {"layout": "preferential", "strength": 1}


@pytest.fixture(autouse=True)
def own(modules):
    modules({"own": OWN})


@pytest.fixture
def shipped(tmp_path):
    def planned(**config):
        (tmp_path / "mine.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        return make_plan(ROOT, [tmp_path / "mine.yaml"])

    return planned


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"truth": {"model": "own:gama"}}, 'truth.model: unknown function .* "gamma"'),
        ({"truth": {"model": "own:gamma", "widht": 1}}, 'truth: unknown key "widht"'),
        ({"truth": {"model": "own:too_steep"}}, "truth: .* not a valid variogram"),
        ({"truth": {"model": "own:covariance"}}, "truth: .* starts from 1"),
        ({"truth": {"model": "own:one_at_a_time"}}, "truth: .* an array of lags"),
        ({"truth": {"model": "own:gamma", "nugget": -1}}, "truth: nugget must be 0 or more"),
        ({"truth": {"model": "sum", "parts": [{"model": "no:f"}]}}, "truth.parts.0.model: .*no.py"),
        ({"truth": {"model": "own:gamma"}, "approximate": True}, "sites: .* no spectral density"),
        (
            {"sites": {"layout": "grid", "shape": [9], "redraw": True}},
            'sites: unknown key "redraw"',
        ),
        ({"sites": UNIFORM | {"redraw": "often"}}, "sites.redraw: "),
        ({"sites": UNIFORM | {"layout": "preferential"}}, 'sites: the key "strength" is required'),
        ({"sites": PREFERENTIAL | {"redraw": False}}, "sites: .* cannot be false"),
        ({"sites": PREFERENTIAL | {"count": 5000}}, "sites.count: .* 1000"),
        ({"sites": PREFERENTIAL, "truth": {"model": "nugget", "nugget": 1}}, "truth: preferential"),
        ({"sites": {"layout": "own:sites"}}, "sites: .* argument: 'count'"),
        ({"sites": {"layout": "own:sites", "count": "x"}}, "sites: own:sites failed: TypeError"),
        ({"sites": {"layout": "own:flat"}}, "sites: .* 1 to 3 columns"),
        ({"marginal": "lognormel"}, 'marginal: .* did you mean "lognormal"'),
        ({"marginal": 0}, "marginal"),
        ({"marginal": {"marginal": "lognormal", "sd": 2}}, 'marginal: .* no key "sd"'),
        ({"marginal": "own:short"}, r"marginal: .* shape \(1, 64\)"),
        ({"marginal": "lognormal", "t_degrees": 4}, ": t_degrees and marginal"),
        ({"marginal": "lognormal", "truth": {"model": "power"}}, "truth: .* needs a variance"),
        ({"marginal": "lognormal", "truth": {"model": "wave", "sill": 1e6}}, "truth: .* limit is"),
        ({"trend": {"intercept": {"term": "linear"}}}, ": trend: only a constant"),
        ({"missing": 1}, "missing: "),
        ({"missing": -0.1}, "missing: "),
        ({"missing": 0.9}, "estimators.wls: 6 sites .* too few"),
        ({"missing": 0.9, "realizations": 3, "sites": UNIFORM}, "missing: .* 3 values"),
        ({"holdout": 0.2}, "holdout: "),
        ({"holdout": True}, "holdout: "),
        ({"holdout": 20_000}, "sites: .* cannot be simulated exactly"),
        ({"metrics": ["crps"]}, "metrics.crps: .* `holdout: 100`"),
        ({"reference": "reml"}, 'reference: unknown estimator of this scenario "reml"'),
    ],
)
def test_a_misused_key_of_a_scenario_is_refused_with_its_path(plan, keys, message):
    with pytest.raises(vl.InputError, match=rf"^scenarios\.s\.?{message}"):
        plan(scenarios={"s": small_scenario(**keys)})


def test_an_estimators_name_stands_for_its_sweep(plan):
    estimators = {
        "mine": {"method": "own:mixture", "sweep": {"ridge": [0.1, 0.01], "knots": [3]}},
        "wls": {"method": "wls", "sweep": {"model": {"a": "wave", "b": ["wave", "gaussian"]}}},
        "theirs": {"method": "own:brush", "sweep": {"ridge": [1, 2]}},
    }
    keys = small_scenario(estimators=["wls_b", "mine", "theirs"])
    chosen = plan(estimators=estimators, scenarios={"s": keys}).scenarios["s"].estimators
    assert list(chosen) == ["wls_b", "mine_knots-3_ridge-0.1", "mine_knots-3_ridge-0.01", "theirs"]
    assert chosen["mine_knots-3_ridge-0.01"].options["ridge"] == 0.01
    assert chosen["theirs"].options["sweep"] == {"ridge": [1, 2]}


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ([1, 2], "sweep: expected keys with lists"),
        ({"ridge": 1}, "sweep.ridge: expected a list"),
        ({"ridge": [1, 1]}, "sweep.ridge: a value is listed twice"),
        ({"rigde": [1]}, 'sweep: .*did you mean "ridge"'),
    ],
)
def test_a_misused_sweep_of_an_estimator(plan, sweep, message):
    with pytest.raises(vl.InputError, match=rf"^estimators\.mine\.{message}"):
        plan(estimators={"mine": {"method": "own:mixture", "sweep": sweep}})


def test_a_study_file_has_its_own_names_and_modules(plan, tmp_path):
    (tmp_path / "paper").mkdir()
    (tmp_path / "paper" / "beside_the_study.py").write_text("def f(coords, values): pass")
    scenario = small_scenario(estimators=["mine"], sweep={"truth.range": [1, 2]})
    study = {"estimators": {"mine": {"method": "beside_the_study:f"}}, "scenarios": {"a": scenario}}
    (tmp_path / "paper" / "a.yaml").write_text(yaml.safe_dump(study))
    keys = {"estimators": {"mine": {"method": "wls"}}, "scenarios": {"b": scenario}}
    planned = plan(studies=["paper/a.yaml"], **keys)
    assert planned.scenarios["a_range-1"].estimators["mine"].folder == "paper"
    assert planned.scenarios["b_range-1"].estimators["mine"].name == "wls"
    assert planned.selection(["a"]).sweeps == {"a": ["a_range-1", "a_range-2"]}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.yaml", {"seed": 3}, r'a\.yaml: unknown key "seed"'),
        ("a.yaml", {"tables": ["mine"]}, r"a\.yaml: `tables`"),
        (
            "a.yaml",
            {"scenarios": {"s": small_scenario(missing=2)}},
            r"a\.yaml: scenarios\.s\.missing",
        ),
        ("fit.yaml", {}, 'taken by "fit"'),
        ("absent.yaml", None, "studies: there is no file absent.yaml"),
    ],
)
def test_a_misused_study_file(plan, tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_text(yaml.safe_dump(content))
    with pytest.raises(vl.InputError, match=message):
        plan(studies=[name])


def test_two_studies_may_each_have_a_module_of_one_name(plan, tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "own.py").write_text("def gamma(h): return 7 * h")
    scenario = small_scenario(truth={"model": "own:gamma"})
    (tmp_path / "sub" / "a.yaml").write_text(yaml.safe_dump({"scenarios": {"a": scenario}}))
    scenarios = plan(studies=["sub/a.yaml"], scenarios={"b": scenario}).scenarios
    curves = [
        DataGeneratingProcess.parse(scenarios[name].source.model_dump()).model for name in "aba"
    ]
    assert [float(truth.semivariogram(50)) for truth in curves] == [350, 1, 350]


def test_a_module_that_lacks_a_library_is_not_itself_missing(plan, modules):
    modules({"nolibrary_fit": "import nolibrary"})
    with pytest.raises(vl.InputError, match="No module named 'nolibrary'"):
        plan(estimators={"mine": {"method": "nolibrary_fit:f"}})


def test_a_sweep_reaches_into_a_list_and_a_named_marginal(plan, modules):
    modules({"cut": "def f(coords, values, at): return values.clip(at)"})
    keys = {"truth": {"model": "sum", "parts": [{"model": "wave"}]}, "marginal": "cut:f"}
    sweep = {"truth.parts.0.range": [3], "marginal.at": [2]}
    [scenario] = plan(scenarios={"s": small_scenario(sweep=sweep, **keys)}).scenarios.values()
    assert scenario.source.model.parts[0].range == 3
    assert scenario.source.marginal.model_extra == {"at": 2}


def test_extending_a_study_keeps_its_fields_and_its_estimators(shipped):
    before = shipped(studies=["arena", "genton2002"])
    mine = {"mine": {"method": "own:mixture", "sweep": {"ridge": [1, 2]}}}
    extend = {"arena": {"estimators": ["mine", "kernel"], "scenarios": "arena_grid"}}
    extend |= {"genton2002": {"metrics": ["nugget"]}}
    after = shipped(studies=["arena", "genton2002"], estimators=mine, extend=extend)
    then, now = (plan.scenarios["arena_grid_model1"] for plan in (before, after))
    assert list(now.estimators) == [*then.estimators, "mine_ridge-1", "mine_ridge-2"]
    assert now.source.model_dump() == then.source.model_dump()
    assert "mine_ridge-1" not in after.scenarios["arena_scattered_model1"].estimators
    shown = {scenario.study for scenario in after.scenarios.values() if scenario.section}
    assert "genton2002" in shown and not now.section


@pytest.mark.parametrize(
    ("extend", "message"),
    [
        ({"arina": {"estimators": ["wls"]}}, 'arina: .*did you mean "arena"'),
        ({"im2007": {"estimators": ["wls"]}}, "im2007: .*add it to `studies`"),
        ({"arena": {}}, "arena: give the estimators or metrics"),
        ({"arena": {"estimator": ["wls"]}}, 'arena: .*did you mean "estimators"'),
        ({"arena": {"estimators": ["nobody"]}}, 'arena.estimators: unknown estimator "nobody"'),
        ({"arena": {"estimators": ["wls_wave"]}}, "arena.wls_wave: the name is taken"),
        ({"arena": {"metrics": ["rmse"]}}, "arena: arena_grid_model1: metrics.rmse"),
        ({"arena": {"metrics": ["l2"], "scenarios": ["grid"]}}, "arena.scenarios: unknown"),
    ],
)
def test_a_misused_extension(shipped, extend, message):
    with pytest.raises(vl.InputError, match=re.compile(rf"^extend\.{message}")):
        shipped(studies=["arena"], estimators={"wls_wave": {"method": "wls"}}, extend=extend)


def test_a_shipped_name_is_taken_only_when_its_study_is_in_use(shipped):
    scenarios = {"arena": small_scenario(), "im2007_matern": small_scenario()}
    planned = shipped(studies=[], scenarios=scenarios)
    assert list(planned.selection([]).scenarios) == list(scenarios)
    assert set(planned.displaced) == {"arena", "im2007"} and "kim2001" in planned.studies
    with pytest.raises(vl.InputError, match='im2007_matern: the name is taken by "im2007_matern"'):
        shipped(studies=["im2007"], scenarios=scenarios)


def test_studies_that_are_not_in_use_are_checked_only_once_one_is_asked_for(shipped):
    planned = shipped(studies=[], scenarios={"s": small_scenario()})
    deferred = planned.deferred
    planned.require(["s", "wls"])
    assert list(planned.scenarios) == ["s"] and not planned.sweeps
    methods, pattern = planned.methods, outputs.listed_pattern(planned)
    planned.require(["im2007_matern"])
    assert list(planned.scenarios) == ["s", *deferred.scenarios] and not planned.sweeps
    assert list(planned.datasets) == deferred.datasets
    assert planned.methods[: len(methods)] == methods and outputs.listed_pattern(planned) == pattern


def test_a_sweep_whose_name_another_has_gets_a_folder_of_its_own(shipped):
    swept = small_scenario(sweep={"truth.range": [1]})
    planned = shipped(studies=["arena"], scenarios={"arena": swept})
    assert planned.sweeps["arena_sweep"] == ["arena_range-1"]
