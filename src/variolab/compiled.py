"""Loops that numba compiles."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

from variolab.fingerprints import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_REORDERED = {"reassoc", "contract", "arcp", "nsz"}


def compiled(reorder: bool = False) -> Callable[[Function], Function]:
    """Compile on first use, and keep the machine code on disk if there is anywhere to write it."""

    def decorate(function: Function) -> Any:
        # Numba checks only the function's own file, but bakes in constants and functions from the
        # files that it imports. It names the cache after the function, so the name covers those.
        function.__qualname__ += f"_{fingerprint(function.__module__)}"
        options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
        options["fastmath"] = _REORDERED if reorder else False
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # a read-only install, used by someone with no home
            return numba.njit(**options)(function)

    return decorate
