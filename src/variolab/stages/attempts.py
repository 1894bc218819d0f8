"""One try at a fit, which leaves a row whatever comes of it."""

import time
import traceback
from collections.abc import Callable

from variolab.errors import InputError, collected_warnings, describe
from variolab.models.base import Model
from variolab.models.catalogue import model
from variolab.store.records import Outcome


def attempt(replicate: int, fit: Callable[[], Model]) -> Outcome:
    """Fit, and keep whatever comes of it. Only a lack of memory stops the job, for a retry."""
    started = time.process_time()
    fitted, problem = None, None
    with collected_warnings() as warnings:
        try:
            candidate = fit()
            # What could not be read back must fail here, as this replicate's failure.
            model(candidate.name, **candidate.params)
            fitted = candidate
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            problem = describe(error)
            if not isinstance(error, InputError):
                traceback.print_exc()
    return Outcome(replicate, fitted, problem, warnings, time.process_time() - started)
