"""Check what a metric returned."""

from typing import Any

from variolab.errors import InputError


def as_scores(returned: Any) -> float | dict[str, float] | None:
    """Return a number, the numbers of a metric's parts, or None where it does not apply."""
    if returned is None:
        return None
    if not hasattr(returned, "items"):
        return _number(returned)
    return {str(part): _number(value) for part, value in returned.items() if value is not None}


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(
            f"a metric is a number, a mapping of them, or None, not {value!r}"
        ) from None
