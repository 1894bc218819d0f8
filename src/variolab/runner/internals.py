"""The parts of Snakemake that variolab extends, although they are not its public interface."""

import inspect
from pkgutil import resolve_name
from typing import Any

import snakemake
import snakemake.api  # its other modules import each other in a circle without it

from variolab.errors import InputError

TESTED_VERSION = "9.27.2"
_SCHEDULER = "snakemake.scheduling.job_scheduler:JobScheduler"
_EXECUTOR = "snakemake_interface_executor_plugins.executors.real:RealExecutor"
# Each function that is replaced or called, and the arguments that it must take after `self`.
_SIGNATURES = {
    "snakemake.dag:DAG.reason": "job",
    "snakemake.dag:DAG.update_needrun": "create_inventory",
    "snakemake.dag:DAG.check_output_mtime": "job expanded_output",
    "snakemake.dag:DAG.register_running": "jobs",
    "snakemake.dag:DAG.clean": "only_temp dryrun",
    "snakemake.jobs:Reason.get_names": "",
    "snakemake.modules:WorkflowModifier.modify_rulename": "rulename",
    "snakemake.workflow:Workflow.execute": "executor_plugin",
    f"{_SCHEDULER}._schedule_reevalutation": "delay",
    f"{_EXECUTOR}.format_job_exec": "job",
}
# The names that a function must still use, or else variolab's changes would have no effect.
_USES = {
    "snakemake.workflow:Workflow._prepare_dag": "DAG",
    "snakemake.dag:DAG.reason": "_reason",
    "snakemake.jobs:Reason.__bool__": (
        "updated_input code_changed params_changed software_stack_changed input_changed finished"
    ),
    f"{_SCHEDULER}.__init__": "_open_jobs",
}


def check_snakemake() -> None:
    """Refuse a Snakemake in which one of these parts has changed."""
    for target, expected in _SIGNATURES.items():
        function, names = _function(target), expected.split()
        if list(inspect.signature(function).parameters)[1 : len(names) + 1] != names:
            raise _changed(target)
    for target, expected in _USES.items():
        if not set(expected.split()) <= set(_function(target).__code__.co_names):
            raise _changed(target)


def _function(target: str) -> Any:
    try:
        return inspect.unwrap(resolve_name(target))
    except (ImportError, AttributeError):
        raise _changed(target) from None


def _changed(target: str) -> InputError:
    return InputError(
        f"Snakemake {snakemake.__version__} has changed {target.partition(':')[2]}, which variolab "
        f"extends; upgrade variolab, or run `pip install snakemake=={TESTED_VERSION}`"
    )
