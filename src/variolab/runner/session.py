"""All that variolab adds to a run of Snakemake, from its first job to its last line."""

import os
import shlex
import sys
import threading
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake.scheduling.job_scheduler import JobScheduler
from snakemake_interface_executor_plugins.executors.real import RealExecutor

from variolab.runner.closing import closing_lines
from variolab.runner.dag import go_by_receipts
from variolab.runner.launch import PROGRESS_VARIABLE
from variolab.runner.progress import progress_shown


def launch(function: str) -> str:
    """The shell command of a rule that calls `function`, a ``module:name`` within variolab."""
    start = [sys.executable, "-I", "-S", str(Path(__file__).with_name("launch.py"))]
    command = shlex.join(start).replace("{", "{{").replace("}", "}}")
    return f"{command} variolab.{function} {{log:q}}"


def attend(workflow: Any) -> None:
    """Call this from the Snakefile."""
    go_by_receipts()
    _quote_interpreter_for_clusters()
    JobScheduler._schedule_reevalutation = wake_once
    # Snakemake's `onsuccess` stays silent when there is nothing to do.
    workflow.execute = partial(_execute, workflow, workflow.execute)


def _execute(workflow: Any, execute: Any, **settings: Any) -> Any:
    if settings["executor_plugin"].common_settings.dryrun_exec or not workflow.is_main_process:
        return execute(**settings)
    output = workflow.output_settings
    as_asked = output.quiet or output.verbose or output.printshellcmds or output.debug_dag
    try:
        with (
            progress_shown() if PROGRESS_VARIABLE in os.environ and not as_asked else nullcontext()
        ):
            return execute(**settings)
    finally:
        submitted_only = workflow.remote_execution_settings.immediate_submit
        if workflow.scheduler and not (workflow.touch or submitted_only):
            logger.info("\n".join(["", *closing_lines(workflow.dag)]))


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


def _quote_interpreter_for_clusters() -> None:
    """Snakemake puts Python's path into the command that it submits as it is, spaces and all."""
    command = RealExecutor.format_job_exec
    bare, quoted = (f"{path} -m " for path in (sys.executable, shlex.quote(sys.executable)))
    RealExecutor.format_job_exec = lambda self, job: command(self, job).replace(bare, quoted)
