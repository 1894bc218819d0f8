"""One try at a fit or a score, which leaves a record whatever comes of it."""

import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from variolab.errors import InputError, collected_warnings, describe
from variolab.methods.answer import Answer
from variolab.store.answers import Outcome, check_storable


@dataclass
class Trial:
    error: str | None = None
    warnings: list[str] = field(default_factory=list)


@contextmanager
def trial(what: str) -> Iterator[Trial]:
    """Keep the block's error and its warnings of any kind. Only a lack of memory stops the job."""
    with collected_warnings(Warning) as warnings:
        record = Trial(warnings=warnings)
        try:
            yield record
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            record.error = describe(error)
            if not isinstance(error, InputError):
                print(f"{what} failed. {traceback.format_exc()}", file=sys.stderr)


def attempt(replicate: int, what: str, method: Callable[[], Answer]) -> Outcome:
    started = _cpu_seconds()
    answer = None
    with trial(what) as record:
        candidate = method()
        check_storable(candidate)  # what could not be read back is this replicate's failure
        answer = candidate
    return Outcome(replicate, answer, record.error, record.warnings, _cpu_seconds() - started)


def _cpu_seconds() -> float:
    """Return the CPU time of this process, and of the R processes that work for it."""
    r_process = sys.modules.get("variolab.rscript.process")
    return time.process_time() + (r_process.RProcess.seconds if r_process else 0)
