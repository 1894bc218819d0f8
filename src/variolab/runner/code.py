"""Record the code that a job runs, and tell later whether that code is still the same.

The record maps a key to a digest. The key is the name of a module, or for a user's file that no
import would find by name, its path from the user's folder. A module of variolab stands for all that
it imports. Other installed packages are not covered; a result stores their versions instead.
A module that was not found is recorded too, so that supplying it runs the job again.
"""

import os
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from importlib.machinery import PathFinder
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from variolab import fingerprints, lazy
from variolab.errors import InputError
from variolab.store import parquet

Code = dict[str, str]

_VARIOLAB = Path(fingerprints.__file__).parent
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_ABSENT = ""
_SOURCES = (".py", ".pyc", ".R", ".r")
_INSTALLED = {"site-packages", "dist-packages"}
# What another process asks of variolab cannot be seen from this one, so all of it counts.
_STARTS_PROCESSES = ("concurrent.futures.ProcessPoolExecutor", "joblib", "multiprocessing")


def _search_path() -> list[str]:
    """Return the places where any job imports from, without those that its launcher puts first."""
    given = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    standard = [Path(entry) == _STANDARD_LIBRARY for entry in sys.path]
    start = standard.index(True) if any(standard) else 0
    return [*filter(None, given), *sys.path[start:]]


_SEARCH_PATH = _search_path()


class Recorder:
    """A recorder that keeps each of a user's Python and R files as the job first opened it."""

    def __init__(self, folders: Sequence[str]) -> None:
        self._folders = tuple(folders)
        self._sources: dict[Path, bytes] = {}
        self._written: set[Path] = set()

    @contextmanager
    def listening(self) -> Iterator[None]:
        lazy.requested.clear()
        recorders = _listening()
        recorders.append(self)
        try:
            yield
        finally:
            recorders.remove(self)

    def code(self) -> Code:
        """Return the record of all that has run so far."""
        names = _modules_by_file()
        imported = self._follow_imports(names)
        code = {
            self._key(path, names.get(path)): fingerprints.text_digest(source)
            for path, source in self._sources.items()
            if path.exists() and path not in self._written  # or else the job generated it
        }
        absent = {name for name in imported if "." not in name and name not in sys.modules}
        code |= {name: _ABSENT for name in absent if not _locate(name, self._folders)}
        ours = {name for name in lazy.requested | imported if fingerprints.dependencies(name)}
        if any(name.startswith(_STARTS_PROCESSES) for name in imported):
            ours = set(fingerprints.read_all_sources())
        if edited := list(fingerprints.edited(ours)):
            raise InputError(f"{edited[0]} was edited during the run; run again")
        code |= {name: fingerprints.fingerprint(name) for name in ours}
        return dict(sorted(code.items()))

    def versions(self) -> dict[str, str]:
        """Return the version of each installed package that the user's files have imported."""
        names = _modules_by_file()
        imported = lazy.requested | self._follow_imports(names)
        packages = {name.partition(".")[0] for name in imported} & sys.modules.keys()
        # Looking a package up reads the lists of all installed files, so it is done only if needed.
        packages -= {*sys.stdlib_module_names, *parquet.versions()}
        packages -= {name.partition(".")[0] for path, name in names.items() if _is_users(path)}
        found = {}
        for package in packages:
            for distribution in _distributions().get(package, []):
                found[distribution] = metadata.version(distribution)
        return found

    def _follow_imports(self, names: dict[Path, str]) -> set[str]:
        """Return all that the user's files import, and add any helper that was not opened here."""
        # A function that the config names counts as the user's, even if its package is installed.
        packages = {name.partition(".")[0] for name in lazy.requested} - {"variolab"}
        for path, name in names.items():
            if name.partition(".")[0] in packages:
                self._read(path)
        imported: set[str] = set()
        pending = list(self._sources)
        while pending:
            path = pending.pop()
            name = names.get(path, "")
            package = name if path.stem == "__init__" else name.rpartition(".")[0]
            for module in fingerprints.imported_names(self._sources[path], package) - imported:
                imported.add(module)
                helper = None if module in sys.modules else _locate(module, self._folders)
                if helper and helper not in self._sources and _is_users(helper):
                    self._read(helper)
                    names[helper] = module
                    pending.append(helper)
        return imported

    def note(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Take note of an `import` or an `open`, with the arguments of Python's audit event."""
        if event == "import":
            extension = arguments[1]  # Only a compiled extension comes with its file.
            if extension and _is_users(Path(extension)):
                self._read(Path(extension))
            return
        name, _, flags = arguments
        if not isinstance(name, str | Path) or not str(name).endswith(_SOURCES):
            return
        path = Path(os.path.abspath(name))  # noqa: PTH100 - it removes ".."
        if not _is_users(path):
            return
        if flags & (os.O_WRONLY | os.O_RDWR):
            self._written.add(path)
        elif path.parent.name == "__pycache__" and Path(source_from_cache(path)).exists():
            # Bytecode is trusted by its source's size and second, which an edit may not change.
            raise FileNotFoundError(name)  # so Python reads the source
        else:
            self._read(path)

    def _read(self, path: Path) -> None:
        if path not in self._sources:
            self._sources[path] = b""  # reading it is an event too
            with suppress(OSError):
                self._sources[path] = path.read_bytes()

    def _key(self, path: Path, module: str | None) -> str:
        if module and _locate(module, self._folders) == path:
            return module
        spelled_out = [f"{quote}{path.parent.as_posix()}".encode() for quote in "'\""]
        if any(text in source for text in spelled_out for source in self._sources.values()):
            return path.as_posix()  # it stays where it is when the user's folder moves
        try:
            return "./" + Path(os.path.relpath(path, _base(self._folders))).as_posix()
        except ValueError:  # it is on another drive
            return path.as_posix()


@cache
def _listening() -> list[Recorder]:
    """Return the recorders that listen. They share a hook, since Python cannot remove one."""
    recorders: list[Recorder] = []

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in ("open", "import"):
            for recorder in recorders:
                recorder.note(event, arguments)

    sys.addaudithook(hook)
    return recorders


@cache
def _distributions() -> Mapping[str, list[str]]:
    """Return the names under which each package was installed, such as scikit-learn for sklearn."""
    return metadata.packages_distributions()


def changed(code: Mapping[str, str], folders: Sequence[str]) -> list[str]:
    """Return the keys of a record whose code is now different, or gone."""
    return [key for key, then in code.items() if _current_digest(key, tuple(folders)) != then]


@cache
def _current_digest(key: str, folders: tuple[str, ...]) -> str:
    if key.startswith("variolab."):
        return fingerprints.fingerprint(key)
    path = Path(os.path.normpath(_base(folders) / key)) if "/" in key else _locate(key, folders)
    return fingerprints.text_digest(path.read_bytes()) if path and path.is_file() else _ABSENT


def _locate(module: str, folders: Sequence[str]) -> Path | None:
    """Return the file that importing `module` would read, without importing anything."""
    places = [*(str(Path(folder).resolve()) for folder in folders), *_SEARCH_PATH]
    for part in module.split("."):
        spec = PathFinder.find_spec(part, places)
        if spec is None:
            return None
        # A package without `__init__.py` may be spread over several places.
        packages = [str(Path(place, part)) for place in places]
        places = list(spec.submodule_search_locations or []) if spec.origin else packages
    return Path(os.path.abspath(spec.origin)) if spec and spec.origin else None  # noqa: PTH100


def _base(folders: Sequence[str]) -> Path:
    return Path(folders[0] if folders else ".").resolve()


def _is_users(path: Path) -> bool:
    libraries = path.is_relative_to(_STANDARD_LIBRARY) or path.is_relative_to(_VARIOLAB)
    return not libraries and _INSTALLED.isdisjoint(path.parts)


def _modules_by_file() -> dict[Path, str]:
    """Return the name of each imported module that is not an ordinary library's."""
    packages = {name.partition(".")[0] for name in lazy.requested}
    found = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str):
            installed = any(folder in file for folder in _INSTALLED)
            if not installed or name.partition(".")[0] in packages:
                found[Path(os.path.abspath(file))] = name  # noqa: PTH100
    return found
