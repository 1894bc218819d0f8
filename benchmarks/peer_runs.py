"""Run another package in its own process, on arrays that pass through text files."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np


class Absent(Exception):
    """The peer is not installed."""


def run_peer(program, script, task, folder, **inputs):
    """Return the peer's CPU seconds, and its answer."""
    for name, array in inputs.items():
        np.savetxt(folder / f"{name}.txt", array)
    if not shutil.which(program):
        raise Absent
    command = [program, Path(__file__).parent / "timed" / script, task, folder]
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode == 3:
        raise Absent
    if result.returncode:
        sys.exit(f"the peer of {task} failed:\n{result.stderr}")
    answer = np.loadtxt(folder / "answer.txt")
    return answer[0], answer[1:]
