"""What the papers' claims share: the margins that their words stand for, and three comparisons."""

import pandas as pd

from variolab.metrics.monte_carlo import Statistic, mean
from variolab.summaries.claims import Contrast, below, equals

SAME = 0.05
"""The margin of words such as "the same", "invariant", "nearly unbiased" and "effectively zero"."""
SIMILAR = 0.1
"""The margin of "similar", "close", "robust", "competitive" and "little difference"."""
ROUGHLY = 0.25
"""The margin of "reasonably" and "approximates"."""
ROUND_OFF = 1e-10
"""The largest error of a formula that is said to be exact."""


def paired_means(own: pd.Series, other: pd.Series) -> tuple[Statistic, Statistic]:
    """Return the means of two scores, on the replicates that have both."""
    both = pd.concat([own, other], axis=1, keys=["own", "other"]).dropna()
    return mean(both["own"]), mean(both["other"])


def under(what: str, value: Statistic, limit: float) -> Contrast:
    return below(f"{what}, less {limit:g},", value, Statistic(limit))


def over(what: str, value: Statistic, limit: float) -> Contrast:
    return below(f"{limit:g} less {what}", Statistic(limit), value)


def near(what: str, value: Statistic, target: float, within: float) -> Contrast:
    return equals(f"{what}, less {target:g},", value, Statistic(target), within)
