"""Loops that numba compiles."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_REORDERED = {"reassoc", "contract", "arcp", "nsz"}


def compiled(reorder: bool = False) -> Callable[[Function], Function]:
    """Compile on first use, and keep the machine code on disk if there is anywhere to write it."""

    def decorate(function: Function) -> Any:
        options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
        options["fastmath"] = reorder and _REORDERED
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # a read-only install, used by someone with no home
            return numba.njit(**options)(function)

    return decorate
