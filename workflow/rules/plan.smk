# Check the config before any job starts, and work out what each job needs.
import re
import sys
from pathlib import Path

from variolab.runner.interrupts import stop_quietly

stop_quietly()  # first, since the other imports take a second or two

from variolab.errors import InputError
from variolab.store import paths
from variolab.runner.jobs import SCENARIO_EXHIBITS, SWEEP_EXHIBITS, Jobs, exhibits
from variolab.config.plan import make_plan
from variolab.runner.resources import Needs
from variolab.runner.session import attend, launch
from variolab.runner.warm import keep_warm

attend(workflow)

HOME = Path(workflow.basedir)
ENVIRONMENT = str(HOME / "environment.yml")

# The files are read afresh: Snakemake's own `config` has already dropped any duplicate key.
try:
    plan = make_plan(
        HOME,
        files=workflow.config_settings.configfiles,
        overrides=workflow.config_settings.config,
    )
except InputError as error:
    sys.exit(f"Config error: {error}")
# Snakemake knows its targets only after it has read the rules.
jobs = Jobs(plan, targets=lambda: workflow.dag_settings.targets)
needs = Needs(plan)
# Papers, sweeps and scenarios share the folders of tables and figures. No name is "?".
A_SWEEP = "|".join(map(re.escape, jobs.sweeps or "?"))
A_SCENARIO = "(?!({})/)[^/]+".format("|".join([A_SWEEP, *map(re.escape, plan.papers)]))


wildcard_constraints:
    scenario="[^/]+",
    estimator="[^/]+",
    dataset="[^/]+",
    batch=r"\d+-\d+",
