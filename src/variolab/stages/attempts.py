"""One try at a fit or a score, which leaves a record whatever comes of it."""

import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from variolab.errors import InputError, collected_warnings, describe
from variolab.models.base import Model
from variolab.models.catalogue import model
from variolab.store.records import Outcome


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


def attempt(replicate: int, what: str, fit: Callable[[], Model]) -> Outcome:
    started, fitted = time.process_time(), None
    with trial(what) as record:
        candidate = fit()
        # What could not be read back must fail here, as this replicate's failure.
        model(candidate.name, **candidate.params)
        fitted = candidate
    return Outcome(replicate, fitted, record.error, record.warnings, time.process_time() - started)
