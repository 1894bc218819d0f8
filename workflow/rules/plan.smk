# Check the config before any job starts, and work out what each job needs.
import sys
from functools import partial

try:
    from variolab.runner import startup as variolab_startup
except ModuleNotFoundError:
    sys.exit(f"This workflow needs the package variolab. Install it for {sys.executable}.")

variolab_startup.begin()

with variolab_startup.importing():
    from variolab.runner import outputs as variolab_outputs
    from variolab.runner.commands import COMMAND as VARIOLAB_COMMAND
    from variolab.runner.commands import launcher as variolab_launcher
    from variolab.runner.resources import Requirements
    from variolab.runner.session import Session as VariolabSession
    from variolab.store import paths

# A Snakefile that includes this one shares its variables, hence the long names.
variolab_run = VariolabSession(workflow, config)
plan = variolab_run.plan
jobs = variolab_run.jobs
requirements = Requirements(plan)

# Each rule has its own constraints, since global ones would bind a user's rules too.
A_NAME = "[^/]+"
A_BATCH = r"\d+-\d+"
