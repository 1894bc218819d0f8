"""Import by name, on first use.

A job then imports only the methods that it runs, and its receipt lists only those. Code that
chooses a module at run time must call `load`, since nothing else shows that the job depends on it.
"""

from pkgutil import resolve_name
from typing import Any

# The modules that were asked for by name. A job clears this set, and reads it when it ends.
requested: set[str] = set()


def load(target: str) -> Any:
    """Return the module that `target` names, or for ``module:name`` that member of it."""
    requested.add(target.partition(":")[0])
    return resolve_name(target)
