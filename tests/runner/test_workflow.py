"""Small runs of the real workflow."""

import os
import re
import shutil
import signal
import time

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from support import (
    RANDOM_FUNCTIONS,
    ROOT,
    Workflow,
    copy_of_checkout,
    job_counts,
    scramble_dates,
    small_scenario,
)

from variolab.store import parquet

SCATTERED = {"layout": "uniform", "count": 40, "extent": [8, 8]}
SCENARIOS = {
    "a": small_scenario(
        replicates=6, estimators=["spline_spectrum", "reml"], metrics=["ise", "ipe", "lvr"]
    ),
    "2024": small_scenario(
        replicates=6,
        sites=SCATTERED,
        realizations=2,
        outliers={"share": 0.1, "sd": 3},
        estimators=["wls", "own:noisy"],
        metrics=["ise", "own:lottery"],
    ),
}
SCORED = "results/metrics.parquet"


def with_own_functions(folder, **config):
    (folder / "own.py").write_text(RANDOM_FUNCTIONS)
    return Workflow(folder).configure(**config)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    workflow = with_own_functions(tmp_path_factory.mktemp("unbroken"), scenarios=SCENARIOS)
    workflow.run()
    return workflow


def test_a_scenario_gets_its_results_with_no_code(unbroken):
    metrics = unbroken.metrics()
    summary = pd.read_csv(unbroken.results / "summary.csv")
    assert list(metrics) == ["scenario", "estimator", "replicate", "metric", "value", "error"]
    assert list(summary) == [
        "scenario",
        "estimator",
        "metric",
        "mean",
        "mcse",
        "replicates",
        "failures",
    ]
    assert len(metrics) == 6 * (6 + 4)
    assert metrics["error"].isna().all()
    values = metrics.query("estimator == 'reml' and metric == 'ipe'")["value"]
    row = summary.query("estimator == 'reml' and metric == 'ipe'").iloc[0]
    assert (row["mean"], row["mcse"]) == pytest.approx((values.mean(), values.std() / 6**0.5))
    for name in ("tables/a/summary.tex", "figures/a/curves.pdf", "figures/2024/metrics.png"):
        assert (unbroken.results / name).stat().st_size > 100
    assert parquet.read(unbroken.results / "fits/a/reml/0-5.parquet")[1]["world"]["seed"] == 1


def test_the_report_needs_no_network(unbroken):
    page = (unbroken.results / "report.html").read_text()
    assert page.count("<img") == 4
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)', page)
    )


def test_metrics_do_not_depend_on_cores_batches_or_other_scenarios(unbroken, tmp_path):
    workflow = Workflow(tmp_path).configure(scenarios={"a": SCENARIOS["a"]}, batch_size=4)
    workflow.run(SCORED, cores=1)
    expected = unbroken.metrics().query("scenario == 'a'").reset_index(drop=True)
    assert_frame_equal(workflow.metrics(), expected, check_exact=True)


def test_a_killed_run_finishes_with_the_same_results(unbroken, tmp_path):
    workflow = with_own_functions(tmp_path, scenarios=SCENARIOS, batch_size=3)
    process = workflow.start(SCORED, start_new_session=True)
    while not workflow.stamps("fits/*/*/*.parquet"):
        assert process.poll() is None
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    assert not (tmp_path / SCORED).exists()
    workflow.run("--unlock")
    workflow.run(SCORED, cores=1)
    assert_frame_equal(workflow.metrics(), unbroken.metrics(), check_exact=True)


def test_a_copy_takes_more_replicates_and_another_config_and_names_a_damaged_batch(tmp_path):
    def scenarios(sill):
        # The shipped file lies at another path in the second install.
        sites = {"layout": "file", "path": "data/sites_63.csv", "coords": ["lon", "lat"]}
        keys = {"replicates": 100, "estimators": ["kernel"], "metrics": ["variance"]}
        truth = {"model": "exponential", "sill": sill}
        return {"a": small_scenario(**keys, sites=sites), "b": small_scenario(**keys, truth=truth)}

    cluster = Workflow(tmp_path / "cluster").configure(scenarios=scenarios(sill=1))
    cluster.run(SCORED)
    workflow = Workflow(tmp_path / "laptop", copy_of_checkout(tmp_path / "install"))
    shutil.copytree(cluster.results, workflow.results)
    scramble_dates(tmp_path)
    stamps = workflow.stamps("*/a/**/0-99.parquet")
    workflow.configure(scenarios=scenarios(sill=10_000))
    jobs = job_counts(workflow.run(SCORED, "--config", "replicates=200"))
    assert jobs == {"simulate": 3, "fit": 3, "score": 3, "summarise": 1}
    assert len(stamps) == 4
    assert workflow.stamps("*/a/**/0-99.parquet") == stamps
    assert_frame_equal(workflow.metrics()[:100], cluster.metrics()[:100], check_exact=True)
    assert workflow.metrics()["value"].nunique() == 400
    assert workflow.metrics().query("scenario == 'b'")["value"].min() > 100

    damaged = workflow.results / "scores/a/100-199.parquet"
    os.truncate(damaged, 500)
    output = workflow.run(SCORED, "--config", "replicates=200", succeeds=False)
    assert "results/scores/a/100-199.parquet is truncated" in output
    assert "Traceback" not in output
    assert workflow.stamps("*/a/**/0-99.parquet") == stamps


def test_a_config_error_stops_everything_with_one_line(tmp_path):
    scenario = small_scenario(truth={"model": "matern", "rnage": 2})
    output = Workflow(tmp_path).configure(scenarios={"rough": scenario}).run(succeeds=False)
    assert 'scenarios.rough.truth: unknown key "rnage"; did you mean "range"?' in output
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


def test_the_worked_example_and_an_estimator_that_fails(tmp_path):
    shutil.copytree(ROOT / "examples" / "own_estimator", tmp_path, dirs_exist_ok=True)
    config = (tmp_path / "config.yaml").read_text()
    (tmp_path / "mine.yaml").write_text(config.replace("[paper.yaml]", "[]"))
    workflow = Workflow(tmp_path)
    workflow.run(SCORED)
    before = workflow.metrics()
    others = workflow.stamps("fits/own/spline_spectrum/*")
    assert len(before) == 20 * 2 * 2
    assert before.query("estimator == 'line' and metric == 'ipe'")["value"].median() < 0.1

    module = tmp_path / "moments.py"
    module.write_text(module.read_text().replace("if slope <= 0", "if values[0, 0] > 0"))
    output = workflow.run()
    assert job_counts(output)["fit"] == 1
    after = workflow.metrics().query("estimator == 'line'")
    failed = after["error"].notna()
    assert 0 < failed.sum() < len(after) == 40
    assert set(after["error"].dropna()) == {"ValueError: the semivariogram does not rise"}
    assert after["value"].isna().equals(failed)
    assert pd.read_csv(workflow.results / "summary.csv")["failures"].sum() == failed.sum()
    assert workflow.stamps("fits/own/spline_spectrum/*") == others
    assert output.splitlines()[-5:] == [
        "Failures:",
        f"  line, fit: {failed.sum() // 2} of 20 in own",
        "    ValueError: the semivariogram does not rise",
        "Scorecard: no published values in this run",
        f"Report: {workflow.results / 'report.html'}",
    ]
    assert "the semivariogram does not rise" in (workflow.results / "report.html").read_text()


def test_variolab_run_into_a_pipe_is_brief_and_ends_with_what_failed(tmp_path):
    (tmp_path / "own.py").write_text("def broken(coords, values): raise OSError('no')")
    scenario = small_scenario(replicates=10, batch_size=1, estimators=["own:broken"])
    workflow = Workflow(tmp_path).configure(scenarios={"a": scenario})
    lines = workflow.run(SCORED, by_variolab=True).splitlines()
    assert len(lines) < 25
    assert any(line.startswith("31 of 31 jobs done") for line in lines)
    assert lines[-3:-1] == ["  broken, fit: 10 of 10 in a", "    OSError: no"]
    [log] = tmp_path.glob(".snakemake/log/*")
    assert log.read_text().count("localrule fit:") == 10
    again = workflow.run(SCORED).splitlines()
    assert any(line.startswith("Nothing to be done") for line in again)
    assert again[-5:] == lines[-5:]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGHUP])
def test_an_interrupted_run_leaves_no_traceback_lock_or_temporary_file(stop, tmp_path, monkeypatch):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    stuck = "import os, time\ndef stuck(coords, values): os.mkdir('begun'); time.sleep(1000)"
    (tmp_path / "own.py").write_text(stuck)
    scenario = small_scenario(estimators=["own:stuck"])
    workflow = Workflow(tmp_path).configure(scenarios={"a": scenario})
    process = workflow.start(
        SCORED,
        by_variolab=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL),
    )
    while not (tmp_path / "begun").exists():
        assert process.poll() is None
        time.sleep(0.01)
    os.killpg(process.pid, stop)
    output = process.communicate()[0]
    assert process.returncode
    assert "Traceback" not in output
    assert not [*scratch.iterdir(), *tmp_path.glob(".snakemake/locks/*")]


def test_only_what_an_edit_touches_runs_again(tmp_path):
    home = copy_of_checkout(tmp_path / "checkout")
    scenarios = {"a": small_scenario(estimators=["wls", "kernel"]), "b": small_scenario()}
    workflow = Workflow(tmp_path / "work", home).configure(scenarios=scenarios)
    workflow.run()

    def stages():
        pending = workflow.pending()
        return [pending[rule] for rule in ("simulate", "fit", "score", "render_scenario")]

    def after_editing(source):
        path = home / "src" / "variolab" / source
        original = path.read_text()
        path.write_text(original + "\n# edited\n")
        counts = stages()
        path.write_text(original)
        return counts

    workflow.configure(
        scenarios={k: dict(reversed(s.items())) for k, s in reversed(scenarios.items())}
    )
    scramble_dates(tmp_path)  # as a reinstall does to the source, and a copy to the results
    assert not workflow.pending()
    assert after_editing("estimators/methods/kernel.py") == [0, 1, 1, 1]
    assert after_editing("report/style.py") == [0, 0, 0, 2]
    workflow.configure(
        scenarios=scenarios | {"b": small_scenario(realizations=2), "c": small_scenario()}
    )
    (workflow.results / "figures/a/curves.png").unlink()
    stamps = workflow.stamps("**/*")
    assert stages() == [2, 2, 2, 3]
    assert workflow.stamps("**/*") == stamps
