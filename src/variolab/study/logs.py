"""Run a job with its output in a log file, and its failure in one line on the terminal."""

import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from io import StringIO
from pathlib import Path

from variolab.errors import InputError


@contextmanager
def logged(path: str) -> Iterator[None]:
    """The log ends with the CPU time that went into starting up, and into the work itself."""
    # Kept in memory until the end: a full disk must not hide the error that names the output.
    log, started = StringIO(), time.process_time()
    try:
        with redirect_stdout(log), redirect_stderr(log):
            yield
    except InputError as error:
        print(error, file=log)
        sys.exit(f"variolab: {error}")
    except BaseException:
        traceback.print_exc(file=log)
        raise
    finally:
        work = time.process_time() - started
        print(f"CPU seconds: {started:.2f} to start, {work:.2f} to work", file=log)
        with suppress(OSError):
            Path(path).write_text(log.getvalue(), encoding="utf-8")
