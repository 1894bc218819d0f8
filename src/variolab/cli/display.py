"""The progress of `variolab fit`: a bar on a terminal, and lines in a log."""

import logging
import sys
import time
from collections.abc import Iterable, Sequence
from typing import Any, Self

from rich.console import Console
from rich.progress import Progress

# A log gets lines only after this many seconds, so that a short run stays quiet.
_PATIENCE = 5


class Display(logging.Handler):
    """A display of the steps of each task, and of what a long fit logs within one."""

    def __init__(self) -> None:
        super().__init__()
        terminal = Console(stderr=True)
        self._progress = Progress(
            console=terminal, transient=True, disable=not terminal.is_terminal
        )
        self._bar = self._progress.add_task("reading", total=None)
        self._logger = logging.getLogger("variolab")
        self._task = ""
        self._started = time.monotonic()
        self._level_before = self._logger.level

    def __enter__(self) -> Self:
        self._logger.addHandler(self)
        self._logger.setLevel(logging.INFO)
        self._progress.__enter__()
        return self

    def __exit__(self, *exception: Any) -> None:
        if not self._progress.disable:  # or else rich 13 prints an empty line
            self._progress.__exit__(*exception)
        self._logger.removeHandler(self)
        self._logger.setLevel(self._level_before)

    def begin(self, task: str, steps: int | None = None) -> None:
        self._task = task
        self._progress.reset(self._bar, total=steps)
        self._show(task)

    def track(self, label: str, steps: Sequence[Any], task: str) -> Iterable[Any]:
        self.begin(f"{label}: {task}", len(steps))
        for step in steps:
            yield step
            self._progress.advance(self._bar)

    def emit(self, record: logging.LogRecord) -> None:
        self._show(f"{self._task}: {record.getMessage()}")

    def _show(self, text: str) -> None:
        self._progress.update(self._bar, description=text)
        if self._progress.disable and time.monotonic() > self._started + _PATIENCE:
            print(text, file=sys.stderr)
