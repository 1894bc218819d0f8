"""What a user of release 2 typed and stored, against today's code."""

import shlex
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from releases import SCORED, TOLERANCE, run, stored_models, studies_as_config
from support import DATA, ROOT

import variolab as vl
from variolab.cli import main
from variolab.config.plan import make_plan

RELEASE = Path(__file__).parent / "release2"
STORED = RELEASE / "stored" / "results"
ANSWERS = yaml.safe_load((RELEASE / "manual" / "answers.yaml").read_text())
COMMANDS = (RELEASE / "manual" / "fit_commands.txt").read_text().splitlines()
# Scenarios whose fields are drawn differently on purpose. docs/upgrading.md gives the reasons.
REDRAWN = {"gridded", "fixed_range-1", "fixed_range-2"}
# It also lists the corrected prior of `auto`, which moves a fit's errors by up to this share.
NEW_PRIOR = 0.02


def assert_same_numbers(now, then, tolerance=TOLERANCE):
    """Every numeric column of `then` is in `now`, within a share of the column's size."""
    assert len(now) == len(then)
    for name, column in then.select_dtypes("number").items():
        margin = tolerance * column.abs().median()
        assert_allclose(now[name], column, tolerance, margin, err_msg=name)


def exact_kriging_in_the_gap(names):
    """Sites over 15 cells from the gap are screened off."""
    cells, gap, values = names["cells"], names["gap"], names["values"]
    near = (abs(cells - 50) < 25).all(axis=1) & ~gap
    return vl.krige(names["fit"], cells[near], values[near], cells[gap][::80])


@pytest.mark.parametrize("page", ANSWERS)
@pytest.mark.filterwarnings("ignore::variolab.VariolabWarning")
@pytest.mark.slow
def test_python_examples_give_the_same_answers(page, monkeypatch):
    """They run as they were typed. The stored answers had no local variance."""
    program = (RELEASE / "manual" / f"{page}.txt").read_text("utf-8")
    names = {"__name__": "example"}
    exec(program, names)
    if "vl.predict(" in program:
        monkeypatch.setattr(vl, "predict", partial(vl.predict, local_variance=False))
        exec(program, names)
    for expression, then in ANSWERS[page].items():
        now = np.ravel(eval(expression, names))
        if page == "large-data" and expression.endswith("[::80]"):  # joint prediction was corrected
            exact = exact_kriging_in_the_gap(names)[expression.startswith("variance")]
            assert np.linalg.norm(now - exact) < np.linalg.norm(then - exact), expression
        elif expression == "wise.se":  # its priors were corrected
            assert_allclose(now, then, 0.2)
        else:
            assert_allclose(now, then, TOLERANCE, err_msg=expression)


@pytest.mark.slow
def test_the_first_fit_command_writes_the_same_tables_and_map():
    assert main([*shlex.split(COMMANDS[0])[1:], "--no-local-variance"]) == 0
    for table in ("parameters", "cross_validation", "scores"):
        then, now = (
            pd.read_csv(folder / f"{table}.csv")
            for folder in (RELEASE / "meuse", Path("meuse_fit"))
        )
        assert list(now)[: then.shape[1]] == list(then)
        assert_same_numbers(now, then)
    then, now = pd.read_csv(RELEASE / "meuse/kriging.csv"), pd.read_csv("meuse_fit/kriging.csv")
    assert list(now)[: then.shape[1]] == list(then)
    assert_same_numbers(now[::97], then)


# The second and third are those of release 1, whose tests run them.
@pytest.mark.parametrize("command", COMMANDS[3:])
@pytest.mark.slow
def test_the_other_fit_commands_run(command):
    assert main([*shlex.split(command)[1:], "--folds", "2", "--out", "out"]) == 0
    assert pd.read_csv("out/scores.csv")["CRPS (se)"].notna().all()


@pytest.mark.slow
def test_the_tutorial_runs():
    example = shutil.copytree(RELEASE / "own_estimator", "examples/own_estimator")
    config = Path(example, "config.yaml")
    run("variolab", "run", SCORED, "--configfile", config, "--config", "replicates=2")
    subprocess.run([sys.executable, RELEASE / "manual" / "tutorial.txt"], check=True)


def test_configs_and_studies_are_planned(modules):
    studies_as_config(RELEASE / "studies", "studies.yaml")
    names = ("default", "starter", "scenario", "sweep", "metrics", "dataset")
    files = [*(RELEASE / "configs" / f"{name}.yaml" for name in names), Path("studies.yaml")]
    files.append(Path(shutil.copytree(RELEASE / "own_estimator", "own"), "enter_arena.yaml"))
    plan = make_plan(ROOT, files).selection([])
    assert {"rough", "scored", "sizes_large_range-4"} < {*plan.scenarios}
    assert "my_arena_arena_grid_hole" in plan.scenarios
    assert {"soil", "meuse", "my_benchmarks_benchmarks_plain_jura_cu"} < {*plan.datasets}
    assert "mix" in plan.scenarios["arena_grid_hole"].estimators


def test_stored_results_open_whole(modules):
    shutil.copytree(STORED.parent, ".", dirs_exist_ok=True)
    results = vl.load_results("results")
    summary = pd.read_csv(STORED / "summary.csv")
    assert_frame_equal(results.summary[list(summary)], summary)
    assert set(results.metrics["sites.count"].dropna()) == {40, 60}
    assert set(results.metrics["spread"].dropna()) == {0.1, 0.5}
    for path in (STORED / "fits").glob("*/*/*.parquet"):
        scenario, estimator = path.parts[-3:-1]
        assert [results.fit(scenario, estimator, k) for k in (0, 1)] == stored_models(path)
    name = "redrawn_count-40"
    assert "anisotrop" in results.fit(name, "auto", 0).details["finding"]
    assert len(results.fit(name, "nested", 0).parts) == len(results.truth(name).parts) == 2
    assert not np.allclose(results.field(name, 0)[0], results.field(name, 1)[0])
    assert results.refit(name, "mine_spread-0.5", 1) == results.fit(name, "mine_spread-0.5", 1)
    assert results.fit("cyclic", "period", 0).details["period"] == pytest.approx(9, rel=0.1)


@pytest.mark.parametrize(
    ("scenario", "estimator"), [("redrawn_count-60", "auto"), ("spoiled", "exponential")]
)
def test_stored_fits_and_holdouts_give_the_scores_stored_with_them(scenario, estimator):
    results = vl.load_results(STORED)
    rows = results.metrics.query("scenario == @scenario and estimator == @estimator")
    for replicate, stored in enumerate(rows.query("metric == 'rmse'")["value"]):
        design, fit = (
            results.design(scenario, replicate),
            results.fit(scenario, estimator, replicate),
        )
        prediction, _ = vl.krige(fit, design.coords, design.values, design.holdout.coords)
        assert np.mean((prediction - design.holdout.values) ** 2) == pytest.approx(stored**2)
    assert replicate == 1


def test_a_saved_fit_kriges_the_map_that_was_stored_with_it():
    fit, meuse = vl.load_fit(RELEASE / "meuse" / "auto.json"), pd.read_csv(DATA / "meuse.csv")
    kriged = pd.read_csv(RELEASE / "meuse" / "kriging.csv")
    again = vl.krige(fit, meuse[["x", "y"]], np.log(meuse["zinc"]), kriged[["x", "y"]])
    assert_allclose(again, kriged[["prediction", "variance"]].T, rtol=1e-5)


@pytest.mark.slow
def test_a_run_over_stored_results_gives_the_same_numbers():
    shutil.copytree(STORED.parent, ".", dirs_exist_ok=True)
    config = yaml.safe_load(Path("config.yaml").read_text())
    for entry in config["datasets"].values():
        entry["local_variance"] = False
    Path("config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    maps = [f"results/datasets/{name}/kriging.parquet" for name in ("jura", "meuse")]
    run("variolab", "run", SCORED, *maps)
    then, now = vl.load_results(STORED), vl.load_results("results")
    for scenario in set(then.scenarios) - REDRAWN:
        for old, new in zip(then.field(scenario, 1), now.field(scenario, 1), strict=True):
            assert_allclose(new, old, atol=1e-6, err_msg=scenario)
    assert len(now.metrics) == len(then.metrics)
    # This fit was on the lower of two maxima.
    fits = Path("fits/spoiled/exponential/0-1.parquet")
    before, after = (
        dict(pd.read_parquet(folder / fits)["details"][1]) for folder in (STORED, Path("results"))
    )
    assert after["log_likelihood"] > before["log_likelihood"] + 0.4
    unchanged = "scenario not in @REDRAWN and not (scenario == 'spoiled' and replicate == 1)"
    for _, old in then.metrics.query(unchanged).groupby(["scenario", "metric"]):
        assert_same_numbers(now.metrics.loc[old.index], old, NEW_PRIOR)
        others = old.query("estimator != 'auto'")
        assert_same_numbers(now.metrics.loc[others.index], others)
    for path in (STORED / "datasets").glob("**/*.parquet"):
        old, new = pd.read_parquet(path), pd.read_parquet("results" / path.relative_to(STORED))
        if "metric" in old:  # each site's error has been stored since, for the bias
            new = new[~new["metric"].str.endswith(".error")]
        if path.parts[-3:-1] == ("meuse", "scores"):  # its folds now take the map's neighbours
            assert sorted(new["metric"]) == sorted(old["metric"])
        elif "metric" in old:
            # Both of Jura's fits were corrected, which moves single sites more than their mean.
            now_mean, then_mean = (t.groupby("metric")[["value"]].mean() for t in (new, old))
            assert_allclose(now_mean.drop("bias"), then_mean.drop("bias"), NEW_PRIOR)
            # A bias is near 0, and round-off moves one fold's nested fit along a flat valley. So it
            # is compared on the scale of the errors, whose root mean square is about 0.5.
            assert_allclose(now_mean.loc["bias"], then_mean.loc["bias"], atol=0.001)
            assert sorted(new["metric"]) == sorted(old["metric"])
        else:
            assert_same_numbers(new, old.drop(columns="seconds", errors="ignore"))
