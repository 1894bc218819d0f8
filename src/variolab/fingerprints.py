"""Digests of variolab's own code: of a module together with every module that it imports."""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

_PACKAGE = Path(__file__).parent


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def text_digest(text: bytes) -> str:
    """Return a digest that ignores line endings, which Git may change."""
    return digest(text.replace(b"\r\n", b"\n"))


@cache
def fingerprint(module: str) -> str:
    """Return the digest of the sources of `module` and its imports, as this process read them."""
    sources = [name.encode() + _source(name) for name in sorted(dependencies(module))]
    return text_digest(b"".join(sources))


@cache
def dependencies(module: str) -> frozenset[str]:
    """Return `module`, and the modules of variolab that importing and running it may import."""
    found: set[str] = set()
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in found and _file(name):
            found.add(name)
            pending += [*_imports(name), name.rpartition(".")[0]]
    return frozenset(found)


def imported_names(source: bytes, package: str = "") -> set[str]:
    """Return every name that `source` imports and that may be a module, within functions too."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # whatever imports it says so
        return set()
    names = set()
    for statement in _statements(tree):
        if isinstance(statement, ast.Import):
            names |= {alias.name for alias in statement.names}
        elif isinstance(statement, ast.ImportFrom):
            with suppress(ImportError):  # a relative import that leaves the package
                origin = resolve_name("." * statement.level + (statement.module or ""), package)
                names |= {origin, *(f"{origin}.{alias.name}" for alias in statement.names)}
    return names


def read_all_sources() -> list[str]:
    """Read every module now, so that a later edit can be noticed, and return their names."""
    paths = (path.relative_to(_PACKAGE.parent).with_suffix("") for path in _PACKAGE.rglob("*.py"))
    names = [".".join(path.parts).removesuffix(".__init__") for path in paths]
    return [name for name in names if _source(name)]


def edited(modules: Iterable[str]) -> list[Path]:
    """Return the files behind the `modules` that have changed since this process read them."""
    names = sorted(set().union(*map(dependencies, modules)))
    files = {name: path for name in names if (path := _file(name))}
    return [p for name, p in files.items() if not p.is_file() or _read(p) != _source(name)]


@cache
def _file(module: str) -> Path | None:
    """Return the file of a module of variolab.

    The package's own `__init__.py` holds only the version and names, and is left out.
    """
    if not module.startswith("variolab."):
        return None
    stem = _PACKAGE.joinpath(*module.split(".")[1:])
    return next(filter(Path.is_file, [stem.with_suffix(".py"), stem / "__init__.py"]), None)


@cache
def _source(module: str) -> bytes:
    path = _file(module)
    return _read(path) if path else b""


def _read(path: Path) -> bytes:
    """Return a module's source. A package's R files count as a part of its `__init__.py`."""
    scripts = sorted(path.parent.glob("*.R")) if path.stem == "__init__" else []
    return b"".join(file.read_bytes() for file in [path, *scripts])


@cache
def _imports(module: str) -> set[str]:
    return imported_names(_source(module))


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Walk a tree as `ast.walk` does, but stay out of expressions, which are most of it."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)
