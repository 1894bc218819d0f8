"""Load the function that a config names."""

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from variolab.lazy import load
from variolab.plugins import workers
from variolab.plugins.function import Function, Kind
from variolab.plugins.names import may_be_python, may_be_r
from variolab.plugins.python import LocalFunction
from variolab.plugins.python_worker import WorkerFunction


def function_named(
    target: str, folder: str | None, kind: Kind, entry: Mapping[str, Any] = {}
) -> Function:
    """Return the function that `target` names, whose file lies in `folder` or is installed.

    The `entry` of a method may give it a conda environment.
    """
    if is_r(target, folder):
        return load("variolab.plugins.r.function:r_function")(target, folder, kind, entry)
    if workers.state.protects:
        return WorkerFunction(target, folder, kind)
    return LocalFunction.named(target, folder, kind)


def is_r(target: str, folder: str | None) -> bool:
    """Return whether `target` names an R file. `package.r:f` is a module, if it has a package."""
    if not may_be_python(target):
        return True
    if not may_be_r(target):
        return False
    package = target.partition(".")[0]
    if folder is None:
        return not package or find_spec(package) is None
    file = target.partition(":")[0]
    return Path(folder, file).is_file() or not Path(folder, package).is_dir()
