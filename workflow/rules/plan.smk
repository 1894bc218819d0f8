# Check the config before any job starts, and work out what each job needs.
import re
import sys
from pathlib import Path

from variolab.runner.interrupts import stop_quietly

stop_quietly()  # first, since the other imports take a second or two

from variolab.errors import InputError
from variolab.runner.internals import check_snakemake

try:
    check_snakemake()  # before importing what extends it
except InputError as error:
    sys.exit(f"variolab: {error}")

from variolab.runner.commands import launch
from variolab.runner.jobs import SCENARIO_CONTENT, SWEEP_CONTENT, Jobs, section_files
from variolab.runner.resources import Requirements
from variolab.runner.session import install_hooks
from variolab.runner.settings import conda_environment, plan_of, targeted_studies
from variolab.store import paths

HOME = Path(str(workflow.current_basedir)).parents[1]

try:
    ENVIRONMENT = conda_environment(workflow, HOME)
    plan = plan_of(workflow, HOME)
except InputError as error:
    sys.exit(f"Config error: {error}")
jobs = Jobs(plan, targeted_studies(workflow, plan))
requirements = Requirements(plan)
install_hooks(workflow, jobs)

# Papers, sweeps and scenarios share the folders of tables and figures. No name is "?".
A_SWEEP = "|".join(map(re.escape, jobs.sweeps or "?"))
A_SCENARIO = "(?!({})/)[^/]+".format("|".join([A_SWEEP, *map(re.escape, plan.papers)]))
# Each rule has its own constraints, since global ones would bind a user's rules too.
A_NAME = "[^/]+"
A_BATCH = r"\d+-\d+"
