"""Whatever a method, a generator or a metric does in one replicate, the others are as they were."""

import shutil
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from workflows import run_batches

from variolab.plugins import workers
from variolab.plugins.failures import JobError
from variolab.plugins.processes import is_running
from variolab.store.results import Results

PYTHON = """
import ctypes, os, signal, subprocess, sys
import numpy as np

def misbehave(deed):
    with open("calls", "a") as file:
        file.write("x")
    if os.path.getsize("calls") == 2:
        exec(deed)

def generator(rng, deed=""):
    deed and misbehave(deed)
    data = {"coords": rng.random((12, 2)), "values": rng.normal(size=12)}
    return data | {"targets": rng.random((2, 2)), "target_values": rng.normal(size=2)}

def method(coords, values, targets, rng, deed=""):
    deed and misbehave(deed)
    return values.mean() + rng.random(len(targets))

def metric(truth, fit, design, answer, rng, deed=""):
    deed and misbehave(deed)
    return answer.predictions.mean.sum() + rng.random()
"""
R = """
misbehave <- function(deed) {
  cat("x", file = "calls", append = TRUE)
  if (file.size("calls") == 2) eval(parse(text = deed))
}
generator <- function(deed) {
  misbehave(deed)
  list(
    coords = matrix(runif(24), 12), values = rnorm(12),
    targets = matrix(runif(4), 2), target_values = rnorm(2)
  )
}
method <- function(coords, values, targets, deed) {
  misbehave(deed)
  mean(values) + runif(nrow(targets))
}
metric <- function(truth, fit, design, answer, deed) {
  misbehave(deed)
  sum(answer$mean) + runif(1)
}
"""
HARMLESS = {"py": "pass", "R": "NULL"}
LEAVE_CHILD = "open('child', 'w').write(str(subprocess.Popen(['sleep', '600'], {}).pid))"
HOLD_THE_LOCK = "ctypes.PyDLL(None).sleep(600)"
# Each row has the language, the deed, and the cause that its replicate is given, if it fails.
DEEDS = {
    "raise": ("py", "1 / 0", "ZeroDivisionError"),
    "interrupt": ("py", "raise KeyboardInterrupt", "KeyboardInterrupt"),
    "exit": ("py", "sys.exit(4)", "SystemExit: 4"),
    "exit in C": ("py", "ctypes.CDLL(None).exit(0)", "died with status 0"),
    "segmentation fault": ("py", "ctypes.string_at(0)", "died of SIGSEGV"),
    "abort": ("py", LEAVE_CHILD.format("close_fds=False") + "; os.abort()", "died of SIGABRT"),
    "close every file": ("py", "os.closerange(3, 1000)", "died with status 1"),
    "hang": ("py", LEAVE_CHILD.format("start_new_session=True") + f"; {HOLD_THE_LOCK}", "timeout"),
    "leave a child": ("py", LEAVE_CHILD.format(""), None),
    "fork": ("py", "os.fork() and os.wait()", None),
    "change folder": ("py", "os.mkdir('elsewhere'); os.chdir('elsewhere')", None),
    "close the output": ("py", "sys.stdout.close(); assert not sys.stdin.closed", None),
    "R stop": ("R", "stop('no fit')", "RError: no fit"),
    "R quit": ("R", "quit('no', 3)", "died with status 3"),
    "R signal": ("R", "tools::pskill(Sys.getpid(), 11); Sys.sleep(600)", "died of SIGSEGV"),
    "R hang": ("R", "system('echo $$ > child; exec sleep 600')", "timeout"),
    "R close connections": ("R", "closeAllConnections(); sink(tempfile())", None),
    "R read the input": ("R", "readLines('stdin')", None),
}
FAULTS = {
    "memory": ("py", "np.empty(2**58)", "MemoryError"),
    "killed": ("py", "os.kill(os.getpid(), signal.SIGKILL)", "was memory short"),
    "full disk": ("py", "os.write(os.open('/dev/full', os.O_WRONLY), b'x')", "No space"),
    "R memory": ("R", "numeric(1e15)", "cannot allocate"),
}
KINDS = ["method", "generator", "metric"]


def cases(table):
    for name, row in table.items():
        language, _, cause = row
        marks = [pytest.mark.slow] if language == "R" or cause == "timeout" else []
        if language == "R":
            marks.append(pytest.mark.skipif(not shutil.which("Rscript"), reason="it needs R"))
        yield pytest.param(*row, id=name, marks=marks)


@pytest.fixture
def run(plan, modules):
    """Give a function that scores three replicates, in which one kind of function does a deed."""
    modules({"unruly": PYTHON})
    Path("unruly.R").write_text(R)

    def scores(kind, language, deed, **keys):
        entries = {name: {name: f"unruly:{name}"} for name in KINDS}
        file = "unruly.R" if language == "R" else "unruly"
        entries[kind] = {kind: f"{file}:{kind}", "deed": deed, **keys}
        scenario = {"data": entries["generator"], "estimators": ["e"], "metrics": ["m"]}
        with workers.protected():
            made = plan(
                estimators={"e": entries["method"]},
                metrics={"m": entries["metric"]},
                scenarios={"s": scenario | {"replicates": 3}},
            )
            Path("calls").write_text("")
            run_batches(made)
        Path("calls").unlink()
        return Results(made.scenarios, {}).scores("s")

    return scores


@pytest.fixture(scope="module")
def undisturbed():
    """The scores without any deed, which are the same for each row of a kind and a language."""
    return {}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("language", "deed", "cause"), list(cases(DEEDS)))
@pytest.mark.filterwarnings("ignore:ResourceWarning")
def test_a_deed_costs_at_most_its_replicate(run, undisturbed, capfd, kind, language, deed, cause):
    if (kind, language) not in undisturbed:
        undisturbed[kind, language] = run(kind, language, HARMLESS[language])["value"]
    limit = {"timeout": 2} if cause == "timeout" else {}
    scores = run(kind, language, deed, **limit)
    kept = [0, 2] if cause else [0, 1, 2]
    assert list(scores["value"].dropna()) == list(undisturbed[kind, language][kept])
    if cause:
        assert cause in scores["error"][1]
        assert "replicate 1 failed" in capfd.readouterr().err
    if "child" in deed:
        with suppress(psutil.NoSuchProcess):
            assert not is_running(psutil.Process(int(Path("child").read_text())))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("language", "deed", "cause"), list(cases(FAULTS)))
def test_a_fault_of_the_machine_fails_the_job(run, kind, language, deed, cause):
    with pytest.raises(JobError, match=f"replicate 1: .*{cause}"):
        run(kind, language, deed)
    assert not Path("results/scores").exists()
