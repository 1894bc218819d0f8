"""The shell commands of variolab's rules, which also tell its jobs from those of a user's rules."""

import os
import re
import shlex
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import Any

_LAUNCHER = Path(__file__).with_name("launch.py")


def launch(function: str) -> str:
    """Return the command of a rule that calls `function`, a ``module:name`` within variolab."""
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    start = join([sys.executable, "-I", "-S", str(_LAUNCHER)])
    command = start.replace("{", "{{").replace("}", "}}") + f" variolab.{function} {{log:q}}"
    if os.name == "nt":
        return command
    # Ctrl-C then prints no traceback: a background process ignores it, and SIGTERM ends Python in
    # silence.
    return f"trap 'kill $!' INT TERM; {command} & wait $!"


def function_of(job: Any) -> str | None:
    """Return the `function` that a job was given by `launch`, or None for any other job."""
    return None if job.is_group() else _function_in(job.rule.shellcmd or "")


@cache
def _function_in(command: str) -> str | None:
    found = re.search(rf"{re.escape(_LAUNCHER.name)}['\"]? variolab\.([\w.]+:\w+) ", command)
    return found[1] if found else None
