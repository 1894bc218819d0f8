"""Small runs of the real workflow. Most of them start from the results of the first."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import zipfile

import pandas as pd
import psutil
import pytest
from pandas.testing import assert_frame_equal
from support import RANDOM_FUNCTIONS, small_scenario
from workflows import SCORED, InProcess, Workflow, copy_of_home, job_counts, scramble_dates

from variolab.plugins.processes import is_running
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
        estimators=["wls", "own:noisy", "own:broken"],
        reference="wls",
        metrics=["ise", "own:lottery"],
    ),
}
BROKEN = """
def broken(coords, values):
    pools = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
    print("inherits Snakemake:", "snakemake" in sys.modules, "and has threads:", pools)
    raise OSError("no")
"""
OWN = f"import sys, threadpoolctl\n{RANDOM_FUNCTIONS}{BROKEN}"
slow = pytest.mark.slow


def with_own_functions(workflow, **config):
    (workflow.folder / "own.py").write_text(OWN)
    return workflow.configure(**config)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    workflow = Workflow(tmp_path_factory.mktemp("unbroken"))
    with_own_functions(workflow, scenarios=SCENARIOS)
    workflow.lines = workflow.run(by_variolab=True).splitlines()
    return workflow


@pytest.fixture
def moved(unbroken, tmp_path):
    """The whole folder at another path, with Snakemake's notes."""
    return Workflow(shutil.copytree(unbroken.folder, tmp_path / "moved"))


def test_a_scenario_gets_its_results_with_no_code(unbroken):
    metrics = unbroken.metrics()
    summary = pd.read_csv(unbroken.results / "summary.csv")
    assert list(metrics) == ["scenario", "estimator", "replicate", "metric", "value", "error"]
    assert " ".join(summary) == "scenario estimator metric mean mcse replicates failures used"
    assert len(metrics) == 6 * (6 + 6)
    assert metrics["error"].notna().equals(metrics["estimator"] == "broken")
    values = metrics.query("estimator == 'reml' and metric == 'ipe'")["value"]
    row = summary.query("estimator == 'reml' and metric == 'ipe'").iloc[0]
    assert (row["mean"], row["mcse"]) == pytest.approx((values.mean(), values.std() / 6**0.5))
    for name in ("tables/a/summary.tex", "figures/a/curves.pdf", "figures/2024/metrics.png"):
        assert (unbroken.results / name).stat().st_size > 100
    assert parquet.read(unbroken.results / "fits/a/reml/0-5.parquet")[1]["world"]["seed"] == 1


def test_the_report_needs_no_network(unbroken):
    page = (unbroken.results / "report.html").read_text()
    for link in re.findall(r'(?:src|href)="([^"]*)', page):
        assert link.startswith(("#", "data:")) or (unbroken.results / link).is_file()


def test_variolab_run_says_what_it_will_run_and_ends_with_what_failed(unbroken):
    first, *others = unbroken.lines
    assert first == (
        "Running your config (2 scenarios, 12 replicates in all, 5 methods): 16 jobs to do."
    )
    progress = others[: others.index("")]
    assert all(re.match(r"\d+ of 16 jobs done", line) for line in progress)
    assert len(progress) == 10
    assert others[-4:] == [
        "Failures:",
        "  broken, fit: 6 of 6 in 2024",
        "    OSError: no",
        f"Report: {unbroken.results / 'report.html'}",
    ]
    [log] = unbroken.folder.glob(".snakemake/log/*")
    assert log.read_text().count("localrule fit:") == 5


@pytest.mark.skipif(not os.path.exists("/proc"), reason="jobs fork on Linux alone")  # noqa: PTH110
def test_a_job_in_the_runs_own_environment_is_a_fork_with_one_thread(unbroken):
    log = unbroken.results / "logs/fit/2024/broken/0-5.log"
    assert "inherits Snakemake: True and has threads: {1}" in log.read_text()


def test_metrics_do_not_depend_on_processes_batches_or_other_scenarios(unbroken, tmp_path):
    workflow = InProcess(tmp_path).configure(scenarios={"a": SCENARIOS["a"]}, batch_size=4)
    workflow.run(SCORED)
    expected = unbroken.metrics().query("scenario == 'a'").reset_index(drop=True)
    assert_frame_equal(workflow.metrics(), expected, check_exact=True)


@slow
def test_a_job_leaves_the_same_receipt_in_a_new_interpreter_as_after_other_jobs(moved):
    folder = moved.folder / ".snakemake/variolab"
    for path in [*folder.glob("fit/a/**/*.json"), *folder.glob("score/a/**/*.json")]:
        output = moved.folder / json.loads(path.read_text())["outputs"][0]
        code = parquet.read_config(output)["receipt"]["code"]
        command = [sys.executable, "-m", "variolab.runner.job_files", path, "log"]
        subprocess.run(command, cwd=moved.folder, check=True)
        assert parquet.read_config(output)["receipt"]["code"] == code
    assert "scores" in output.parts


@slow
def test_a_study_that_is_not_in_use_has_its_files_as_targets(tmp_path):
    workflow = Workflow(tmp_path).configure(replicates=2)
    assert workflow.pending("results/tables/im2007/table2.md")["render_im2007"] == 1
    assert workflow.pending("results/tables/im2007_matern/medians.md")["render_scenario"] == 1


@slow
def test_the_figures_that_the_report_lacks_are_drawn_last(tmp_path):
    scenarios = {"s": small_scenario(sweep={"truth.range": [1, 2]})}
    output = Workflow(tmp_path).configure(scenarios=scenarios).run(cores=1)
    rules = re.findall(r"^localrule (\w+):", output, re.M)
    assert rules[-4:] == ["report_page", "render_scenario", "render_scenario", "all"]


@slow
def test_a_run_with_nothing_to_do_ends_as_the_first_did_whatever_the_dates(moved, unbroken):
    scramble_dates(moved.folder)
    lines = moved.run().splitlines()
    assert any(line.startswith("Nothing to be done") for line in lines)
    assert lines[-5:-1] == unbroken.lines[-5:-1]


@slow
def test_a_dry_run_gives_the_receipts_reason_and_a_command_that_runs_by_hand(moved):
    stamps = moved.stamps("**/*")
    module = moved.folder / "own.py"
    module.write_text(OWN.replace("nugget=AT_IMPORT", "nugget=7"))
    output = moved.run("--dry-run", "--printshellcmds")
    assert (job_counts(output)["simulate"], job_counts(output)["fit"]) == (0, 2)
    assert output.count("reason: The stored result was made by other code (own)") == 2
    assert moved.stamps("**/*") == stamps
    [command] = re.findall(r"^Shell command: (.*/noisy/.*)", output, re.M)
    subprocess.run(["bash", "-c", command], cwd=moved.folder, check=True)
    fits = pd.read_parquet(moved.results / "fits/2024/noisy/0-5.parquet")
    assert {dict(params)["nugget"] for params in fits["params"]} == {7}


@slow
def test_touching_marks_nothing_as_current_and_forcing_reaches_all_that_follows(moved):
    moved.configure(scenarios=SCENARIOS | {"a": SCENARIOS["a"] | {"realizations": 2}})
    moved.run("--touch")
    jobs = moved.pending("--forcerun", "fit")
    assert [jobs[rule] for rule in ("simulate", "fit", "score", "report_page")] == [1, 5, 2, 1]


@slow
def test_snakemakes_report_has_the_tables_and_figures_that_the_data_decided(moved):
    moved.run("--report", "report.zip")
    with zipfile.ZipFile(moved.folder / "report.zip") as archive:
        names = [name.rpartition("/")[2] for name in archive.namelist() if "/raw/" in name]
    assert names.count("curves.png") == 2
    assert {"differences.csv", "summary.csv", "scorecard.csv", "report.html"} <= set(names)


@slow
def test_results_that_are_copied_over_older_ones_are_kept_and_a_damaged_batch_is_named(tmp_path):
    def scenarios(sill, estimators):
        # The shipped file lies at another path in the second install.
        sites = {"layout": "file", "path": "data/sites_63.csv", "coords": ["lon", "lat"]}
        sites["lonlat"] = True
        keys = {"estimators": estimators, "metrics": ["variance"], "batch_size": 4}
        truth = {"model": "exponential", "sill": sill}
        return {"a": small_scenario(**keys, sites=sites), "b": small_scenario(**keys, truth=truth)}

    cluster = InProcess(tmp_path / "cluster").configure(scenarios=scenarios(1, ["truth", "wls"]))
    cluster.run(SCORED)
    workflow = Workflow(tmp_path / "laptop", copy_of_home(tmp_path / "install"))
    workflow.configure(scenarios=scenarios(1, ["truth"])).run(SCORED)
    shutil.copytree(cluster.results, workflow.results, dirs_exist_ok=True)
    scramble_dates(tmp_path)
    workflow.configure(scenarios=scenarios(10_000, ["truth", "wls"]), replicates=8)
    jobs = job_counts(workflow.run(SCORED))
    assert jobs == {"simulate": 3, "fit": 6, "score": 3, "summarise": 1}
    kept = workflow.metrics().query("scenario == 'a' and replicate < 4").reset_index(drop=True)
    assert_frame_equal(kept, cluster.metrics().query("scenario == 'a'"), check_exact=True)
    assert workflow.metrics().query("scenario == 'b'")["value"].min() > 100

    os.truncate(workflow.results / "scores/a/4-7.parquet", 500)
    output = workflow.run(SCORED, succeeds=False)
    assert "results/scores/a/4-7.parquet is truncated" in output
    assert "The run stopped with 1 job to go" in output
    assert "Traceback" not in output


@slow
def test_a_killed_run_finishes_with_the_same_results(unbroken, tmp_path):
    workflow = with_own_functions(Workflow(tmp_path), scenarios=SCENARIOS, batch_size=3)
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


@slow
def test_a_config_error_stops_everything_with_one_line(tmp_path):
    scenario = small_scenario(truth={"model": "matern", "rnage": 2})
    output = Workflow(tmp_path).configure(scenarios={"rough": scenario}).run(succeeds=False)
    assert 'scenarios.rough.truth: unknown key "rnage"; did you mean "range"?' in output
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


STUCK = """
import ctypes, os, subprocess

def stuck(coords, values):
    child = subprocess.Popen(["sleep", "1000"], start_new_session=True)
    with open("pids", "w") as file:
        print(os.getpid(), child.pid, file=file)
    os.rename("pids", "begun")
    ctypes.PyDLL(None).sleep(1000)  # compiled code that holds Python's lock
"""


@slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGHUP])
def test_an_interrupted_run_leaves_no_traceback_lock_file_or_process(stop, tmp_path, monkeypatch):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    (tmp_path / "own.py").write_text(STUCK)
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
    started = [psutil.Process(int(pid)) for pid in (tmp_path / "begun").read_text().split()]
    os.killpg(process.pid, stop)
    output = process.communicate()[0]
    assert process.returncode
    assert "Traceback" not in output
    assert not [*scratch.iterdir(), *tmp_path.glob(".snakemake/locks/*")]
    _, alive = psutil.wait_procs(started, timeout=5)
    assert not any(map(is_running, alive))
    assert "stuck, replicate 0" in (workflow.results / "logs/fit/a/stuck/0-3.log").read_text()


@slow
def test_a_package_that_a_call_lacked_fails_the_run(tmp_path):
    (tmp_path / "own.py").write_text("def needy(coords, values): import not_installed")
    workflow = Workflow(tmp_path).configure(
        scenarios={"a": small_scenario(estimators=["own:needy"])}
    )
    output = workflow.run(SCORED, succeeds=False)
    assert "a package is missing (ModuleNotFoundError: No module named 'not_installed')" in output
