"""Both profiles on a real Slurm. `make test-cluster` runs this; `make test` does not."""

import subprocess

import pytest
from pandas.testing import assert_frame_equal
from support import ROOT, Workflow, small_scenario

CONFIG = {
    "scenarios": {
        "a": small_scenario(estimators=["spline_spectrum", "reml", "wls"], metrics=["ise", "ipe"]),
        "b": small_scenario(estimators=["moments:straight_line"], batch_size=2),
    },
    "datasets": {
        "meuse": {
            "path": "data/meuse.csv",
            "coords": ["x", "y"],
            "value": "zinc",
            "estimators": ["wls"],
        }
    },
}
# This Slurm has no accounting database, and its jobs take seconds.
IMPATIENT = {
    "slurm": ["--slurm-status-command=squeue", "--slurm-init-seconds-before-status-checks=2"],
    "cluster-generic": [],
}


def configured(folder):
    (folder / "moments.py").write_text((ROOT / "examples/own_estimator/moments.py").read_text())
    return Workflow(folder).configure(**CONFIG)


def submissions():
    return len(subprocess.check_output(["squeue", "--noheader", "--states=all"]).splitlines())


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    workflow = configured(tmp_path_factory.mktemp("local"))
    workflow.run()
    return workflow


@pytest.mark.parametrize("profile", IMPATIENT)
def test_a_profile_gives_the_local_results_in_few_submissions(profile, local, tmp_path):
    workflow, before = configured(tmp_path), submissions()
    arguments = [
        f"--profile={ROOT / 'workflow/profiles' / profile}",
        "--seconds-between-status-checks=2",
    ]
    workflow.run(*arguments, *IMPATIENT[profile], cores=None)
    assert_frame_equal(workflow.metrics(), local.metrics(), check_exact=True)
    table = "datasets/meuse/cross_validation.csv"
    assert (workflow.results / table).read_text() == (local.results / table).read_text()
    assert submissions() - before == 4  # three batches and the data set
    assert not workflow.pending()
