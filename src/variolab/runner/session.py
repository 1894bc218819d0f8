"""All that variolab adds to a run of Snakemake, from its first job to its last line."""

import atexit
import os
import shlex
import socket
import subprocess
import sys
import threading
from collections.abc import Iterable
from contextlib import nullcontext
from functools import cache, partial, wraps
from typing import Any

import snakemake.workflow
from snakemake.logging import logger
from snakemake.scheduling.job_scheduler import JobScheduler
from snakemake_interface_executor_plugins.executors.real import RealExecutor

from variolab.runner.closing import closing_lines
from variolab.runner.dag import ReceiptGraph
from variolab.runner.jobs import Jobs
from variolab.runner.launch import PROGRESS_VARIABLE, SOCKET_VARIABLE
from variolab.runner.progress import progress_shown

_THREAD_VARIABLES = "OMP_NUM_THREADS OPENBLAS_NUM_THREADS MKL_NUM_THREADS GOTO_NUM_THREADS"


def install_hooks(workflow: Any, jobs: Jobs) -> None:
    """Extend Snakemake. The Snakefile must call this before Snakemake builds its graph."""

    @cache
    def before_local_job() -> None:
        if workflow.is_main_process and not workflow.non_local_exec:
            start_warm_process(jobs.frequent_methods)

    ReceiptGraph.before_local_job = staticmethod(before_local_job)
    snakemake.workflow.DAG = ReceiptGraph
    _quote_interpreter_for_clusters()
    JobScheduler._schedule_reevalutation = wake_once
    # Snakemake's `onsuccess` stays silent when there is nothing to do, and within a module.
    workflow.execute = partial(_execute, workflow, type(workflow).execute)


def _execute(workflow: Any, execute: Any, **settings: Any) -> Any:
    if settings["executor_plugin"].common_settings.dryrun_exec or not workflow.is_main_process:
        return execute(workflow, **settings)
    output = workflow.output_settings
    as_asked = output.quiet or output.verbose or output.printshellcmds or output.debug_dag
    brief = PROGRESS_VARIABLE in os.environ and not as_asked
    try:
        with progress_shown() if brief else nullcontext():
            return execute(workflow, **settings)
    finally:
        submitted_only = workflow.remote_execution_settings.immediate_submit
        ran = workflow.scheduler and not (workflow.touch or submitted_only)
        lines = closing_lines(workflow.dag) if ran else []
        if lines:
            logger.info("\n".join(["", *lines]))


def start_warm_process(methods: Iterable[str]) -> None:
    """Start the process that local jobs fork from, for jobs that use the `methods`.

    It ends when the caller does. Without it, each job starts an interpreter of its own.
    """
    if sys.platform != "linux" or not hasattr(os, "fork"):  # elsewhere a fork is not safe
        return
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind("")  # Linux picks a name that is no file, so no death can leave one behind
        listener.listen(1024)
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "variolab.runner.warm", str(listener.fileno()), *methods],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            env=os.environ | dict.fromkeys(_THREAD_VARIABLES.split(), "1"),
            process_group=0,  # Ctrl-C would make it print a traceback
        )
        os.environ[SOCKET_VARIABLE] = listener.getsockname()[1:].decode()
    atexit.register(process.communicate)


def wake_once(scheduler: Any, delay: float) -> None:
    """Have the scheduler look at its jobs again after `delay`, unless it is about to already.

    Snakemake sets a timer at every look, so each finished job adds a look a second for the rest of
    the run. After some hundred jobs that takes half a core.
    """

    def wake() -> None:
        scheduler.waiting_to_wake = False
        scheduler._open_jobs.release()

    if not getattr(scheduler, "waiting_to_wake", False):
        scheduler.waiting_to_wake = True
        threading.Timer(delay, wake).start()


@cache
def _quote_interpreter_for_clusters() -> None:
    """Quote Python's path in each submitted command, where Snakemake leaves its spaces bare."""
    original = RealExecutor.format_job_exec
    bare = f"{sys.executable} -m "
    quoted = f"{shlex.quote(sys.executable)} -m "

    @wraps(original)
    def format_job_exec(self: Any, job: Any) -> str:
        return original(self, job).replace(bare, quoted)

    RealExecutor.format_job_exec = format_job_exec
