"""Show a run as a bar on a terminal, or a few lines in a log, in place of each job's details.

Snakemake's log file still gets everything. Its `rich` logger plug-in prints a line for each job and
none for a group that fails, so this filters Snakemake's own messages instead.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from snakemake.logging import get_event, logger
from snakemake_interface_logger_plugins.common import LogEvent

# Of what is neither a warning nor an error, these are worth their line.
_NEWS = ("Nothing to be done", "Trying to restart", "Will exit", "Terminating", "Complete log")
# A log gets a line for each tenth of the jobs.
_LINES = 10


@contextmanager
def progress_shown() -> Iterator[None]:
    """Show the progress within this block, unless a logger plug-in has taken over the terminal."""
    handler = next((h for h in logger.handlers if h.name == "DefaultStreamHandler"), None)
    if not isinstance(handler, logging.StreamHandler):
        yield
        return
    display = _Display(handler)
    handler.addFilter(display)
    try:
        yield
    finally:
        handler.removeFilter(display)
        display.bar.stop()


class _Display(logging.Filter):
    def __init__(self, handler: logging.StreamHandler) -> None:
        super().__init__()
        self._handler = handler
        self._console = Console(file=handler.stream)
        columns = "Jobs", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        interactive = handler.stream.isatty() and not self._console.is_dumb_terminal
        self.bar = Progress(
            *columns,
            console=self._console,
            disable=not interactive,
            redirect_stdout=False,
            refresh_per_second=2,
        )
        self._started = time.monotonic()
        self._lines = 0
        self._interrupted = False

    def filter(self, record: logging.LogRecord) -> bool:
        """Print what is worth showing above the bar, and let no record through to the handler."""
        event = get_event(record)
        facts = vars(record)
        if event == LogEvent.RUN_INFO and "stats" in facts:
            self._start(facts["stats"]["total"])
        elif event == LogEvent.PROGRESS:
            self._advance(facts["done"], facts["total"])
        elif record.levelno >= logging.WARNING or str(record.msg).startswith(_NEWS):
            # After Ctrl-C, each job that was running reports its own end as an error.
            if not (self._interrupted and record.levelno >= logging.ERROR):
                self._say(self._handler.format(record))
            self._interrupted |= str(record.msg).startswith("Terminating")
        return False

    def _start(self, total: int) -> None:
        self._task = self.bar.add_task("", total=total)
        self.bar.start()
        if self.bar.disable:
            self._say(f"Running {total} jobs")

    def _advance(self, done: int, total: int) -> None:
        self.bar.update(self._task, completed=done, total=total)
        if not self.bar.disable:
            return
        due = _LINES * done // total
        if due > self._lines:
            self._lines = due
            elapsed = timedelta(seconds=round(time.monotonic() - self._started))
            self._say(f"{done} of {total} jobs done after {elapsed}")

    def _say(self, text: str) -> None:
        with suppress(OSError):  # the terminal has gone, and the run has yet to tidy up
            self._console.out(text, highlight=False)
