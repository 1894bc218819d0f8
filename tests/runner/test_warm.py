"""The warm process runs one job after another in a fork, and a job's mishap costs only that job."""

import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from variolab.plugins.processes import is_running
from variolab.runner import launch
from variolab.runner.job_files import JobFile

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs fork on Linux alone")

STATEMENTS = """
import os, time
def run(config, name, statement):
    with open(name + ".part", "w") as file:
        file.write(str(os.getpid()))
    os.rename(name + ".part", name)
    exec(statement)
"""


class Run:
    """A warm process in a folder. Each job writes the id of its process, then runs a statement."""

    def __init__(self, folder):
        self.folder = folder
        self.count = 0
        (folder / "statements.py").write_text(STATEMENTS)
        search_path = os.pathsep.join([str(folder), *filter(None, [os.getenv("PYTHONPATH")])])
        self.variables = os.environ | {"PYTHONPATH": search_path}
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind("")
            listener.listen()
            self.variables[launch.SOCKET_VARIABLE] = listener.getsockname()[1:].decode()
            command = [sys.executable, "-m", "variolab.runner.warm", str(listener.fileno())]
            place = {"cwd": folder, "env": self.variables}
            self.server = subprocess.Popen(command, stdin=-1, pass_fds=[listener.fileno()], **place)

    def start(self, statement="", **variables):
        """Return the launcher of a job, and the id of the process that runs it."""
        self.count += 1
        name = str(self.count)
        arguments = {"name": name, "statement": statement}
        job = JobFile("statements:run", "{}", arguments, [], {}, [name], "")
        Path(self.folder, f"{name}.json").write_text(job.text())
        command = [sys.executable, "-I", "-S", launch.__file__, f"{name}.json", f"{name}.log"]
        place = {"cwd": self.folder, "env": self.variables | variables}
        launcher = subprocess.Popen(command, stderr=-1, text=True, **place)
        until(Path(self.folder, name).exists)
        return launcher, int(Path(self.folder, name).read_text())

    def finish(self, statement="", **variables):
        """Return why a job failed, and the id of its process."""
        launcher, process = self.start(statement, **variables)
        return launcher.communicate()[1], process


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    run = Run(tmp_path_factory.mktemp("warm"))
    yield run
    forks = psutil.Process(run.server.pid).children()
    run.server.communicate(timeout=60)
    assert not any(map(is_running, forks))


def test_a_fork_takes_one_job_after_another_and_never_two_at_once(run):
    assert run.finish() == run.finish()
    launcher, busy = run.start("while not os.path.exists('go'): time.sleep(0.01)")
    assert run.finish()[1] != busy
    (run.folder / "go").touch()
    assert launcher.communicate()[1] == ""


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("os.kill(os.getpid(), 9)", "the job was killed"),
        ("b'x' * 300_000_000", ""),
    ],
)
def test_no_job_follows_one_that_failed_or_took_much_memory(run, statement, message):
    failure, process = run.finish(statement)
    assert message in failure and bool(failure) == bool(message)
    failure, following = run.finish()
    assert not failure and following != process


def test_a_job_ends_with_its_launcher(run):
    launcher, process = run.start("time.sleep(600)")
    fork = psutil.Process(process)
    launcher.send_signal(signal.SIGTERM)
    launcher.communicate()
    until(lambda: not is_running(fork))


def test_a_fork_that_is_killed_between_jobs_costs_nothing(run):
    fork = psutil.Process(run.finish()[1])
    fork.kill()
    until(lambda: not is_running(fork))
    assert run.finish()[0] == ""


def test_a_fork_follows_the_temporary_folder_and_declines_any_other_change(run):
    statement = f"import tempfile; assert tempfile.gettempdir() == {str(run.folder)!r}"
    assert run.finish() == run.finish(statement, TMPDIR=str(run.folder))
    launcher, process = run.start(OMP_NUM_THREADS="3")
    assert launcher.communicate()[1] == "" and process == launcher.pid
