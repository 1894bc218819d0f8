"""variolab as a part of a user's Snakefile, by the examples of the manual."""

import os
import re
import shutil
import signal
import subprocess
import sys

import pytest
import snakemake.api  # noqa: F401 - its other modules import each other in a circle without it
from snakemake.dag import DAG
from snakemake.workflow import Workflow
from support import ROOT, job_counts

import variolab as vl
from variolab.runner import interrupts, session
from variolab.runner.internals import TESTED_VERSION, check_snakemake

EXAMPLE = ROOT / "examples" / "own_rules"


def run(folder, *arguments, succeeds=True, env=None):
    command = [sys.executable, "-m", "snakemake", *arguments, "--cores", "2"]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert (done.returncode == 0) == succeeds, done.stderr[-3000:]
    return done.stdout + done.stderr


def test_the_manual_shows_the_examples():
    page = (ROOT / "docs" / "snakemake.md").read_text("utf-8")
    shown = re.findall(r"^```snakemake\n(.*?)^```", page, re.M | re.S)
    assert shown == [(EXAMPLE / name).read_text() for name in ("Snakefile", "module.smk")]


def test_own_rules_rerun_as_in_snakemake_and_variolabs_by_their_receipts(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    rule = 'rule notes:\n input: "notes.txt"\n output: "{batch}.out"\n shell: "cp {input} {output}"'
    snakefile = tmp_path / "Snakefile"
    snakefile.write_text(f"{snakefile.read_text()}\n{rule}\n")
    (tmp_path / "notes.txt").write_text("one")
    targets = "paper/errors.csv", "any.out"
    assert "Failures: none" in run(tmp_path, *targets)
    assert "wls" in (tmp_path / "paper" / "errors.csv").read_text()
    (tmp_path / "notes.txt").write_text("two")
    snakefile.write_text(snakefile.read_text().replace('metric="ipe"', 'metric="ise"'))
    for path in tmp_path.glob("results/fields/*/*"):
        os.utime(path)
    assert job_counts(run(tmp_path, *targets, "--dry-run")) == {"errors": 1, "notes": 1}


def test_a_module_takes_its_own_config_and_its_rules_may_be_renamed(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    output = run(tmp_path, "--snakefile", "module.smk")
    assert job_counts(output)["variolab_fit"] == 1
    assert "Failures: none" in output
    assert (tmp_path / "paper" / "summary.csv").is_file()
    planned = run(tmp_path, "variolab_genton2002", "--snakefile", "module.smk", "--dry-run")
    assert "variolab_render_genton2002" in planned


def test_conda_is_refused_at_once_where_there_is_none(tmp_path):
    (tmp_path / "bash").symlink_to(shutil.which("bash"))
    arguments = "--snakefile", vl.snakefile(), "--sdm", "conda"
    output = run(tmp_path, *arguments, succeeds=False, env={"PATH": str(tmp_path)})
    assert "leave the option out" in output
    assert "Traceback" not in output


@pytest.mark.parametrize(
    ("owner", "name", "replacement"),
    [
        (DAG, "register_running", None),
        (DAG, "update_needrun", lambda self, inventory: None),
        (Workflow, "_prepare_dag", lambda self: None),
    ],
)
def test_a_snakemake_that_has_changed_is_refused(monkeypatch, owner, name, replacement):
    check_snakemake()
    if replacement:
        monkeypatch.setattr(owner, name, replacement)
    else:
        monkeypatch.delattr(owner, name)
    with pytest.raises(vl.InputError, match=rf"{name}, which variolab extends.*snakemake==9"):
        check_snakemake()


def test_the_advised_snakemake_is_the_pinned_one():
    assert f"\nsnakemake=={TESTED_VERSION}\n" in (ROOT / "requirements.txt").read_text()


def test_a_platform_may_lack_sighup_and_fork(monkeypatch):
    monkeypatch.delattr(signal, "SIGHUP")
    monkeypatch.delattr(os, "fork")
    usual = sys.excepthook
    monkeypatch.setattr(sys, "excepthook", usual)  # so that it is restored afterwards
    interrupts.stop_quietly()
    session.start_warm_process([])
    assert sys.excepthook is not usual
    assert session.SOCKET_VARIABLE not in os.environ
