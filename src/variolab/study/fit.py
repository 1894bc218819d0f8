"""The second stage: one estimator on a batch of fields."""

import time
import traceback
from collections.abc import Callable
from functools import cache
from typing import Any

from variolab.errors import InputError, collected_warnings
from variolab.models.base import Model
from variolab.models.catalogue import model
from variolab.study.methods import MethodChoice
from variolab.study.plugins import describe
from variolab.study.records import Outcome, read_design, read_fields, write_fits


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


def fit_batch(job: dict[str, Any], fields: str, output: str) -> None:
    design, source = read_design(fields)
    method = MethodChoice.parse(job["estimator"])
    cls, options = method.implementation(), method.parsed()
    estimator = cache(lambda: cls(design.sites, options))
    outcomes = (
        attempt(replicate, lambda: estimator().fit(values))  # noqa: B023 - called at once
        for replicate, values in zip(range(*source["replicates"]), read_fields(fields), strict=True)
    )
    write_fits(output, outcomes, source | job)
