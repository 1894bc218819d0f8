"""Both profiles on a real Slurm. `make test-cluster` runs this; `make test` does not."""

import shutil
import subprocess
import sys

import pytest
from pandas.testing import assert_frame_equal
from support import RANDOM_FUNCTIONS, ROOT, small_scenario
from workflows import Workflow, job_counts, scramble_dates

TRAINED = """
def train(simulate, folder):
    np.save(folder / "mean", simulate()["values"].mean())


def trained(coords, values, targets, prepared):
    return np.full(len(targets), np.load(prepared / "mean.npy"))
"""
CONFIG = {
    "estimators": {"trained": {"method": "own:trained", "prepare": "own:train"}},
    "scenarios": {
        "a": small_scenario(
            estimators=["spline_spectrum", "reml", "wls", "trained"],
            metrics=["ise", "ipe", "mse"],
            holdout=5,
            expected_scores=True,
        ),
        "b": small_scenario(
            estimators=["moments:straight_line", "own:noisy"], metrics=["ise", "own:lottery"]
        ),
    },
    "datasets": {
        "meuse": {
            "path": "data/meuse.csv",
            "coords": ["x", "y"],
            "value": "zinc",
            "estimators": ["wls", "own:noisy"],
            "kriging": {"grid": 5},
        }
    },
}
# This Slurm has no accounting database, and its jobs take seconds.
IMPATIENT = {
    "slurm": ["--slurm-status-command=squeue", "--slurm-init-seconds-before-status-checks=2"],
    "cluster-generic": [],
}


def configured(folder, batch_size):
    (folder / "own.py").write_text(RANDOM_FUNCTIONS + TRAINED)
    (folder / "moments.py").write_text((ROOT / "examples/own_estimator/moments.py").read_text())
    scenarios = CONFIG["scenarios"] | {"b": CONFIG["scenarios"]["b"] | {"batch_size": batch_size}}
    return Workflow(folder).configure(**CONFIG | {"scenarios": scenarios})


def python_with_a_space(folder):
    (folder / "my env").symlink_to(sys.prefix)
    return folder / "my env" / "bin" / "python"


def submissions():
    return len(subprocess.check_output(["squeue", "--noheader", "--states=all"]).splitlines())


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    workflow = configured(tmp_path_factory.mktemp("local"), batch_size=3)
    workflow.run()
    return workflow


@pytest.mark.parametrize("profile", IMPATIENT)
def test_a_profile_gives_the_local_results_in_few_submissions(
    profile, local, tmp_path, tmp_path_factory
):
    workflow = configured(tmp_path, batch_size=2)
    before = submissions()
    workflow.python = python_with_a_space(tmp_path)
    arguments = [
        f"--profile={ROOT / 'workflow/profiles' / profile}",
        "--seconds-between-status-checks=2",
    ]
    workflow.run(*arguments, *IMPATIENT[profile], cores=None)
    assert_frame_equal(workflow.metrics(), local.metrics(), check_exact=True)
    table = "datasets/meuse/cross_validation.csv"
    assert (workflow.results / table).read_text() == (local.results / table).read_text()
    assert submissions() - before == 5  # the training, three batches and the data set
    assert not workflow.pending()

    # A receipt that no longer holds reruns its jobs on the cluster too, and no others.
    kept = workflow.stamps("fi*/a/**/*.parquet")
    module = tmp_path / "moments.py"
    module.write_text(module.read_text() + "\n# edited\n")
    jobs = job_counts(workflow.run(*arguments, *IMPATIENT[profile], cores=None))
    assert (jobs["simulate"], jobs["fit"], jobs["score"], jobs["fit_dataset"]) == (0, 2, 2, 0)
    assert workflow.stamps("fi*/a/**/*.parquet") == kept
    assert not workflow.pending()

    home = configured(tmp_path_factory.mktemp("home"), batch_size=2)
    shutil.copytree(workflow.results, home.results)
    scramble_dates(home.results)
    jobs = job_counts(home.run("--config", "replicates=6"))
    assert (jobs["simulate"], jobs["fit_dataset"]) == (2, 0)  # all of a, and one batch of b
    earlier = home.metrics().query("replicate < 4").reset_index(drop=True)
    assert_frame_equal(earlier, local.metrics(), check_exact=True)
