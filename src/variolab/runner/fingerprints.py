"""Hashes of the code that a job uses. The job runs again when one changes."""

import ast
import hashlib
import importlib.util
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_SOURCE = Path(__file__).parents[2]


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
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):  # the job that imports it says so
        return []
    names: list[str] = []
    for statement in _statements(tree):
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            with suppress(ImportError):  # a relative import that leaves the package
                relative = "." * statement.level + (statement.module or "")
                origin = importlib.util.resolve_name(relative, package)
                names += [origin, *(f"{origin}.{alias.name}" for alias in statement.names)]
    if module == "variolab.models.catalogue":  # loads the models by name
        names += _siblings(path, "variolab.models")
    return names


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk`, but it stays out of expressions, which are most of a tree."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


def _siblings(path: Path, package: str) -> Iterable[str]:
    return (f"{package}.{sibling.stem}" for sibling in path.parent.glob("[!_]*.py"))
