"""Hashes of the code that a job runs. Snakemake reruns a job when its hash changes."""

import hashlib
import importlib.util
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

_SOURCE = Path(__file__).parents[2]
_IMPORT = re.compile(
    r"^[ \t]*(?:from[ \t]+([\w.]+)[ \t]+import[ \t]+(\([^)]*\)|.*)|import[ \t]+(.*))", re.MULTILINE
)


@cache
def fingerprint(modules: tuple[str, ...], folder: str | None = None) -> str:
    """Of `modules` and all that they import, within variolab and within a user's `folder`."""
    roots = (_SOURCE, *([Path(folder)] if folder else []))
    files: dict[str, Path] = {}
    pending = list(modules)
    while pending:
        name = pending.pop()
        if name not in files and (path := _file(name, roots, name in modules)):
            files[name] = path
            pending += [*_imports(path, name), name.rpartition(".")[0] or name]
    digest = hashlib.sha256()
    for name in sorted(files):
        digest.update(name.encode() + files[name].read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@cache
def _file(name: str, roots: tuple[Path, ...], anywhere: bool) -> Path | None:
    if name == "variolab":  # holds the version, and names only
        return None
    for root in roots:
        if root == _SOURCE and not name.startswith("variolab."):
            continue
        stem = root.joinpath(*name.split("."))
        for path in (stem.with_name(stem.name + ".py"), stem / "__init__.py"):
            if path.is_file():
                return path
    spec = importlib.util.find_spec(name) if anywhere else None
    return Path(spec.origin) if spec and spec.has_location and spec.origin else None


@cache
def _imports(path: Path, module: str) -> list[str]:
    """Every name that may be a module, from imports at any depth of indentation."""
    names: list[str] = []
    for origin, members, plain in _IMPORT.findall(path.read_text("utf-8", errors="replace")):
        if origin.startswith("."):
            package = module if path.name == "__init__.py" else module.rpartition(".")[0]
            origin = importlib.util.resolve_name(origin, package) if package else ""
        names += [origin, *(f"{origin}.{member}" for member in re.findall(r"\w+", members))]
        names += re.findall(r"[\w.]+", plain)
    if module == "variolab.models.catalogue":  # loads the models by name
        names += _siblings(path, "variolab.models")
    return [name for name in names if name and not name.startswith(".")]


def _siblings(path: Path, package: str) -> Iterable[str]:
    return (f"{package}.{sibling.stem}" for sibling in path.parent.glob("[!_]*.py"))
