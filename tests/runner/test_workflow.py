"""Small runs of the real workflow."""

import os
import re
import shutil
import signal
import time

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from support import ROOT, Workflow, copy_of_checkout, small_scenario

from variolab.store import parquet

SCATTERED = {"layout": "uniform", "count": 40, "extent": [8, 8]}
SCENARIOS = {
    "a": small_scenario(
        replicates=6, estimators=["spline_spectrum", "reml"], metrics=["ise", "ipe", "lvr"]
    ),
    "2024": small_scenario(
        replicates=6, sites=SCATTERED, realizations=2, outliers={"share": 0.1, "sd": 3}
    ),
}
SCORED = "results/metrics.parquet"


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    workflow = Workflow(tmp_path_factory.mktemp("unbroken")).configure(scenarios=SCENARIOS)
    workflow.run()
    return workflow


def test_a_scenario_gets_its_results_with_no_code(unbroken):
    metrics, summary = unbroken.metrics(), pd.read_csv(unbroken.results / "summary.csv")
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
    assert len(metrics) == 6 * (6 + 1)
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
    workflow = Workflow(tmp_path).configure(scenarios=SCENARIOS, batch_size=3)
    process = workflow.start(SCORED, start_new_session=True)
    while not workflow.stamps("fits/*/*/*.parquet"):
        assert process.poll() is None
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    assert not (tmp_path / SCORED).exists()
    workflow.run("--unlock")
    workflow.run(SCORED)
    assert_frame_equal(workflow.metrics(), unbroken.metrics(), check_exact=True)


def test_more_replicates_add_to_those_there_are_and_a_damaged_batch_is_named(tmp_path):
    workflow = Workflow(tmp_path).configure(
        scenarios={"a": small_scenario(replicates=100, estimators=["kernel"])}
    )
    workflow.run(SCORED)
    first, stamps = workflow.metrics(), workflow.stamps("*/a/**/0-99.parquet")
    workflow.run(SCORED, "--config", "replicates=200")
    assert len(stamps) == 3
    assert workflow.stamps("*/a/**/0-99.parquet") == stamps
    assert_frame_equal(workflow.metrics()[:100], first, check_exact=True)
    assert workflow.metrics()["value"].nunique() == 200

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
    (tmp_path / "config.yaml").rename(tmp_path / "mine.yaml")
    workflow = Workflow(tmp_path)
    workflow.run(SCORED)
    before, others = workflow.metrics(), workflow.stamps("fits/own/spline_spectrum/*")
    assert len(before) == 20 * 2 * 2
    assert before.query("estimator == 'line' and metric == 'ipe'")["value"].median() < 0.1

    module = tmp_path / "moments.py"
    module.write_text(module.read_text().replace("if slope <= 0", "if values[0, 0] > 0"))
    assert workflow.pending()["fit"] == 1
    workflow.run()
    after = workflow.metrics().query("estimator == 'line'")
    failed = after["error"].notna()
    assert 0 < failed.sum() < len(after) == 40
    assert set(after["error"].dropna()) == {"ValueError: the semivariogram does not rise"}
    assert after["value"].isna().equals(failed)
    assert pd.read_csv(workflow.results / "summary.csv")["failures"].sum() == failed.sum()
    assert workflow.stamps("fits/own/spline_spectrum/*") == others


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
    assert not workflow.pending()
    assert after_editing("estimators/methods/kernel.py") == [0, 1, 1, 1]
    assert after_editing("report/style.py") == [0, 0, 0, 2]
    workflow.configure(
        scenarios=scenarios | {"b": small_scenario(realizations=2), "c": small_scenario()}
    )
    (workflow.results / "figures/a/curves.png").unlink()
    assert stages() == [2, 2, 2, 3]
