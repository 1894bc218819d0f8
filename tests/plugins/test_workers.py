"""A function in a worker gives the numbers that it gives in place, and its job keeps a record."""

import re
import sys
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from support import DATA, RANDOM_FUNCTIONS, small_scenario
from workflows import SCORED, InProcess, run_batches

import variolab as vl
from variolab.cli import main
from variolab.plugins import python_worker, workers
from variolab.runner.dates import Dates, job_file
from variolab.runner.job_files import perform
from variolab.runner.jobs import Jobs
from variolab.store import parquet
from variolab.store.answers import read_seconds
from variolab.store.results import Results

FITS = "results/fits/s/e/0-3.parquet"
OTHERS = """
import ctypes, os, subprocess, sys, time, warnings

def curve(h, width): return 1 - np.exp(-h / width)
def sites(rng): return rng.random((20, 2)) + random.random()
def skew(coords, values, rng): return np.exp(values) + rng.random()
def against_truth(truth, fit, design, answer): return truth.semivariogram(1) - fit.variance
def middle(estimates): return estimates["estimate"].median() + random.random()

def own_class(coords, values):
    import gstools

    class Cauchy(gstools.CovModel):
        def cor(self, h): return 1 / (1 + h**2)

    class Odd(UserWarning): pass

    warnings.warn("mind", Odd)
    return Cauchy(dim=2, var=values.var())

def sometimes(rng):
    if rng.random() > 0.7:
        os.abort()
    return rng.random((20, 2))

def lucky(rng): return {"coords": sometimes(rng), "values": rng.normal(size=20)}
def spoil(coords, values, rng): return values + sometimes(rng)[0, 0]
def never(rng): os.abort()

def talkative(coords, values):
    print("from Python")
    ctypes.CDLL(None).puts(b"from C")
    subprocess.run(["echo", "from a child"], stdout=sys.stdout)
    os.abort()

def patient(coords, values, timeout): return {"estimates": {"limit": timeout}}

BURN = "import time\\nwhile time.process_time() < 0.1: pass\\nprint(flush=True)\\ninput()"

def delegate(coords, values, waits):
    child = subprocess.Popen([sys.executable, "-S", "-c", BURN], stdin=-1, stdout=-1)
    child.communicate(b"\\n") if waits else child.stdout.readline()
    CHILDREN.append(child)
    return vl.model("exponential")

CHILDREN = []
"""


@pytest.fixture(autouse=True)
def module(modules):
    modules({"mine": RANDOM_FUNCTIONS + OTHERS})


@pytest.fixture
def protected(staged):
    def run(**config):
        with workers.protected():
            return staged(**config)

    return run


@pytest.mark.slow
@pytest.mark.parametrize("forks", [True, False])
def test_every_kind_of_function_gives_the_same_in_a_worker(staged, protected, monkeypatch, forks):
    monkeypatch.setattr(python_worker, "FORKS", forks)
    estimators = {
        "plain": {"method": "mine:noisy"},
        "wrapped": {"method": "predict", "variogram": {"method": "mine:noisy"}},
        "oracle": {"method": "truth"},
        "of_gstools": {"method": "mine:own_class"},
    }
    scenario = {
        "truth": {"model": "mine:curve", "width": 2},
        "sites": {"layout": "mine:sites", "redraw": True},
        "marginal": "mine:skew",
        "holdout": 3,
        "replicates": 2,
        "estimators": list(estimators),
        "metrics": ["rmse", "mine:lottery", "mine:against_truth"],
        "estimands": ["regional_mean"],
        "measures": ["mine:middle"],
    }
    tables = []
    for run in (protected, staged):
        assert "mine" not in sys.modules
        results = run(estimators=estimators, scenarios={"s": scenario})
        files = [f"results/{name}.csv" for name in ("summary", "performance", "problems")]
        tables.append([results.scores("s"), *map(pd.read_csv, files)])
    for apart, in_place in zip(*tables, strict=True):
        assert_frame_equal(apart, in_place, check_exact=True)
    assert tables[0][0]["value"].notna().all()
    assert "Odd: mind" in results.outcome("s", "of_gstools", 0).warnings


@pytest.mark.parametrize(
    "keys",
    [
        {"data": {"generator": "mine:lucky"}},
        small_scenario(sites={"layout": "mine:sometimes", "redraw": True}),
        small_scenario(marginal="mine:spoil"),
    ],
    ids=["generator", "layout", "marginal"],
)
def test_replicates_without_data_are_counted_alike_in_any_batches(protected, keys):
    keys = keys | {"replicates": 6, "estimators": ["wls"], "metrics": ["nugget"]}
    whole, results = (protected(scenarios={"s": keys}, batch_size=size) for size in (6, 1))
    assert_frame_equal(whole.scores("s"), results.scores("s"))
    lost = whole.scores("s").dropna(subset="error")
    assert 0 < len(lost) < 6 and lost["error"].str.contains("no data.*mine:.*SIGABRT").all()
    assert pd.read_csv("results/summary.csv")["failures"].item() == len(lost)
    with pytest.raises(vl.InputError, match="has no data"):
        vl.load_results().design("s", lost["replicate"].iloc[0])


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"scenarios": {"s": {"data": {"generator": "mine:never"}}}}, "SIGABRT.*failed too"),
        ({"estimators": {"e": {"method": "crashes:f"}}}, "loading crashes:f failed.*SIGABRT"),
        ({"estimators": {"e": {"method": "mine:noisy", "timeout": 0}}}, "e.timeout: .*than 0"),
        ({"estimators": {"e": {"method": "wls", "timeout": 1}}}, 'unknown key "timeout"'),
        ({"estimators": {"e": {"method": "mine:noisy", "conda": "r"}}}, "only a method in R"),
    ],
)
def test_what_can_never_run_is_refused_before_any_job(protected, modules, config, message):
    modules({"crashes": "import os; os.abort()"})
    config.get("scenarios", {}).get("s", {}).update(estimators=["wls"], replicates=2)
    with pytest.raises(vl.InputError, match=message):
        protected(**{"scenarios": {"s": small_scenario(estimators=["e"])}} | config)


def test_a_function_that_names_timeout_gets_it_and_has_no_limit(protected):
    entry = {"method": "mine:patient", "timeout": 1e-9}
    keys = small_scenario(estimators=["e"], metrics=[])
    results = protected(estimators={"e": entry}, scenarios={"s": keys})
    assert results.outcome("s", "e", 0).answer.estimates["limit"].estimate == 1e-9


@pytest.mark.slow
def test_a_crash_costs_a_data_set_one_refit(modules):
    source = "import os, variolab as vl\ndef f(coords, values):\n"
    source += "    return os.abort() if len(coords) < 155 else vl.model('exponential', range=300)"
    modules({"frail": source})
    arguments = f"fit {DATA / 'meuse.csv'} --coords x y --value zinc --method frail:f --out out"
    assert main([*arguments.split(), "--folds", "2"]) == 0
    assert "SIGABRT" in pd.read_parquet("out/scores/f.parquet")["error"].item()


def test_the_log_has_all_that_was_printed_under_its_replicate_though_the_process_died(plan):
    scenario = small_scenario(estimators=["e"], replicates=1)
    jobs = Jobs(plan(estimators={"e": {"method": "mine:talkative"}}, scenarios={"s": scenario}))
    fit = jobs.fit("s", "e", "0-0")
    Dates().settle(fit)
    for job in [*fit.makers.values(), fit]:
        assert perform(job_file(job), "logs/job.log") == ""
    order = "e, replicate 0\nfrom Python\nfrom C\nfrom a child\n.*mine.py.*talkative.*0 failed"
    assert re.match(order, Path("logs/job.log").read_text(), re.DOTALL)


@pytest.mark.parametrize("waits", [True, False])
def test_the_time_of_a_child_counts_whether_or_not_it_has_ended(protected, waits):
    entry = {"method": "mine:delegate", "waits": waits}
    keys = small_scenario(estimators=["e"], replicates=2)
    protected(estimators={"e": entry}, scenarios={"s": keys})
    seconds, is_first = read_seconds("results/fits/s/e/0-1.parquet")
    # Each child runs until its own clock shows 0.1 s. The system counts that in coarser ticks.
    assert seconds.sum() > 0.15
    assert list(is_first) == [True, False]


def test_first_calls_are_kept_apart_even_in_files_that_do_not_mark_them(plan):
    made = plan(scenarios={"s": small_scenario(estimators=["wls"])})
    run_batches(made)
    path = "results/fits/s/wls/0-3.parquet"
    table, config = parquet.read(path)
    table = table.drop_columns(["first_call", "seconds"]).append_column("seconds", [[9.0, 1, 1, 4]])
    parquet.write(path, table.schema, [table], config)
    [row] = Results(made.scenarios, {}).timings("s").to_dict("records")
    assert list(row.values())[:6] == ["s", "wls", 2, 1, 4, 9]


@pytest.mark.slow
def test_a_worker_reports_its_helpers_and_packages_and_what_it_lacked(tmp_path, modules):
    source = "import importlib, yaml, variolab as vl\ndef f(coords, values):\n"
    source += "    importlib.import_module('hel' + 'per')\n    return vl.model('exponential')"
    modules({"needy": source})
    scenario = small_scenario(estimators=["e"])
    workflow = InProcess(tmp_path).configure(
        estimators={"e": {"method": "needy:f"}}, scenarios={"s": scenario}
    )
    workflow.run(SCORED)
    assert "PyYAML" in parquet.read_versions(FITS)
    assert workflow.pending(SCORED)["fit"] == 1
    Path("helper.py").write_text("")
    workflow.run(SCORED)
    assert workflow.metrics()["error"].isna().all() and not workflow.pending(SCORED)
    Path("helper.py").write_text("edited = True")
    assert workflow.pending(SCORED)["fit"] == 1
