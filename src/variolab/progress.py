"""How a long analysis reports its progress."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

Item = TypeVar("Item")
Track = Callable[[Sequence[Item], str], Iterable[Item]]
"""A function that goes through the steps of a named task, perhaps showing progress."""


def silently(steps: Sequence[Item], task: str) -> Iterable[Item]:
    return steps
