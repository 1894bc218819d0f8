"""Summarise a scenario's stored estimates by their performance measures."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from variolab.metrics import performance
from variolab.metrics.performance import REJECTION_RATE, Measured

PERFORMANCE = ["scenario", "estimator", "estimand", "measure", "value", "mcse"]


class Performance(NamedTuple):
    estimator: str
    estimand: str
    measure: str
    measured: Measured
    failures: int


def measures_of(estimates: pd.DataFrame, level: float) -> Iterator[Performance]:
    """Yield the performance measures of each method for each estimand.

    Failures are left out. A method that has only failed gets NaN for its bias and the like.
    """
    for (estimator, estimand), rows in estimates.groupby(["estimator", "estimand"], sort=True):
        tests = rows["p_value"].notna()
        own = rows[~tests]
        failures = int(rows["error"].notna().sum())
        if own["estimate"].notna().any() or (failures and not tests.any()):
            columns = own[["truth", "estimate", "se", "lower", "upper"]].to_numpy(float).T
            for measure, measured in performance.of_estimates(*columns).items():
                yield Performance(estimator, estimand, measure, measured, failures)
        if tests.any():
            rate = performance.rejection_rate(rows["p_value"].to_numpy(float), level)
            yield Performance(estimator, estimand, REJECTION_RATE, rate, failures)


def performance_table(scenario: str, estimates: pd.DataFrame, level: float) -> pd.DataFrame:
    rows = [
        (scenario, one.estimator, one.estimand, one.measure, one.measured.value, one.measured.mcse)
        for one in measures_of(estimates, level)
    ]
    return pd.DataFrame(rows, columns=PERFORMANCE)
