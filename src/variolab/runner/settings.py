"""Plan a run from what Snakemake was given, whether variolab is the workflow or a part of one."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from variolab.config.plan import Plan, make_plan
from variolab.errors import InputError


def plan_of(workflow: Any, home: Path) -> Plan:
    """Plan the run. The files are read afresh, since Snakemake's `config` drops duplicate keys."""
    modifier = workflow.modifier
    command_line = workflow.config_settings
    if modifier.path_modifier.modifies_prefixes:
        raise InputError(
            "variolab writes to results/, so its module takes no `prefix`; set `workdir`, or run "
            "with --directory"
        )
    files = [Path(path) for path in command_line.configfiles]
    directives = [Path(path) for path in workflow.configfiles[len(files) :]]
    if modifier.skip_configfile:  # it is a module that was given its `config`
        folders = [path.parent for path in reversed([*directives, *files])]
        return make_plan(home, overrides=workflow.config, folders=folders)
    if modifier.is_main_snakefile():
        files = [*directives, *files]
    return make_plan(home, files, command_line.config)


def targeted_studies(workflow: Any, plan: Plan) -> Callable[[], list[str]]:
    """Return a function that lists the studies among the run's targets.

    Snakemake knows its targets only after it has read the rules, which a module may rename.
    """
    rules = {workflow.modifier.modify_rulename(study): study for study in plan.studies}
    return lambda: [study for rule, study in rules.items() if rule in workflow.dag_settings.targets]


def conda_environment(workflow: Any, home: Path) -> str | None:
    """Return the environment that variolab's rules declare, for Snakemake's reports and its lint.

    Their jobs run in the Python that runs Snakemake, which has variolab. So `--sdm conda` must not
    build an environment for them, and applies to a user's own rules alone.
    """
    settings = workflow.deployment_settings
    if "conda" not in map(str, settings.deployment_method):
        return str(home / "environment.yml")
    as_shell_function = any(name.startswith("BASH_FUNC_conda") for name in os.environ)
    if not (shutil.which("conda") or settings.conda_base_path or as_shell_function):
        raise InputError(
            "`--sdm conda` and `--use-conda` need conda, which is not on the PATH. variolab's own "
            "jobs run in this Python and do not need it, so leave the option out"
        )
    return None
