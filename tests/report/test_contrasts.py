"""The comparisons with a fixed value that the papers' claims share."""

import numpy as np
import pandas as pd
import pytest

from variolab.metrics.monte_carlo import Statistic, mean
from variolab.report.papers.contrasts import near, over, paired_means, under
from variolab.summaries.claims import decide

# The mean is exactly 1, and its standard error is 0.01.
ABOUT_ONE = mean(pd.Series(1 + np.tile([-0.1, 0.1], 50)))


@pytest.mark.parametrize(
    ("limit", "is_under", "is_over"),
    [(1.1, "holds", "fails"), (0.9, "fails", "holds"), (1.005, "undecided", "undecided")],
)
def test_a_limit_is_judged_in_standard_errors(limit, is_under, is_over):
    assert decide([under("", ABOUT_ONE, limit)]).verdict == is_under
    assert decide([over("", ABOUT_ONE, limit)]).verdict == is_over


@pytest.mark.parametrize(
    ("target", "verdict"), [(1.05, "holds"), (1.11, "undecided"), (1.2, "fails"), (0.8, "fails")]
)
def test_a_margin_is_a_share_of_the_target(target, verdict):
    assert decide([near("", ABOUT_ONE, target, 0.1)]).verdict == verdict


def test_an_exact_value_needs_no_replicates():
    assert decide([under("", Statistic(1e-12), 1e-10)]).verdict == "holds"
    assert decide([under("", Statistic(1e-8), 1e-10)]).verdict == "fails"


def test_means_are_paired_by_replicate():
    own, other = pd.Series([1.0, 2.0, 90.0]), pd.Series({1: 5.0, 0: 3.0, 7: 80.0})
    assert [one.value for one in paired_means(own, other)] == [1.5, 4.0]
