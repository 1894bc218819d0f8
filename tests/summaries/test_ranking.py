"""Rankings and claims, against textbook tests and against their stated error rates."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from variolab.metrics import monte_carlo
from variolab.summaries import claims
from variolab.summaries.evidence import Direction, exceeds
from variolab.summaries.quantities import Basis
from variolab.summaries.ranking import rank

LOWEST = Direction("lowest")
TRIALS = 1000
# The rate of 5%, plus three Monte Carlo standard errors.
ALLOWED = 0.05 + 3 * math.sqrt(0.05 * 0.95 / TRIALS)


def basis(scores, statistic=monte_carlo.mean):
    rows = pd.DataFrame({"value": scores}).dropna()
    return Basis(lambda rows: statistic(rows["value"]), rows, pd.Index([]), len(scores))


def verdicts(scores, direction=LOWEST, statistic=monte_carlo.mean):
    ranks = rank({name: basis(own, statistic) for name, own in scores.items()}, direction)
    return {name: own.verdict for name, own in ranks.items()}


def lognormal(rng, sigmas, count=30):
    """Return skewed scores with the mean 1, which share the difficulty of their replicate."""
    sigmas = np.array(sigmas)[:, None]
    own = rng.lognormal(-(sigmas**2) / 2, sigmas, (len(sigmas), count))
    return own * rng.lognormal(-0.125, 0.5, count)


# In each, the methods are equally good, and the first is the one that is most often wronged.
EQUAL = {
    "normal": lambda rng: rng.normal(size=(4, 30)),
    "unequal variances": lambda rng: rng.normal(size=(4, 10)) * [[0.1], [1], [1], [3]],
    "skewed alike": lambda rng: lognormal(rng, [1.5] * 4),
    "less skewed than its rival": lambda rng: lognormal(rng, [0.3, 1]),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", EQUAL)
def test_the_true_best_is_seldom_called_worse(rng, case):
    wrong = [verdicts(dict(enumerate(EQUAL[case](rng))))[0] == "worse" for _ in range(TRIALS)]
    assert np.mean(wrong) <= ALLOWED


@pytest.mark.parametrize("shares", [(0.95, 0.95), (0.92, 0.98), (0.8, 0.8)])
def test_coverages_that_are_equally_far_from_the_level_are_seldom_told_apart(rng, shares):
    direction = Direction("ideal", 0.95)
    covered = rng.random((TRIALS, 2, 100)) < np.array(shares)[:, None]
    for own, other in ((0, 1), (1, 0)):
        pairs = (map(monte_carlo.proportion, trial[[own, other]]) for trial in covered)
        assert np.mean([direction.is_worse(*pair).p_value <= 0.05 for pair in pairs]) <= ALLOWED


def test_symmetric_scores_get_the_paired_t_test():
    other = np.linspace(-1, 1, 11)
    own = other + 0.5 + np.sin(5 * other)
    expected = stats.ttest_rel(own, other, alternative="greater").pvalue
    found = exceeds(monte_carlo.mean(own), monte_carlo.mean(other))
    assert found.p_value == pytest.approx(expected)


def test_the_threshold_among_many_methods_is_dunnetts(rng):
    """For 9 rivals, Dunnett's one-sided 5% point is 2.42, and Bonferroni's is 2.54."""
    count = 2000
    half = np.linalg.qr(rng.normal(size=(count // 2, 10)))[0].T
    noise = np.hstack([half, -half]) * math.sqrt((count - 1) / 2)  # uncorrelated, and not skewed
    for t, expected in ((2.37, "tied"), (2.47, "worse")):
        shifts = np.zeros((10, 1))
        shifts[0] = t * math.sqrt(2 / count)
        assert verdicts(dict(enumerate(noise + shifts)))[0] == expected


def test_one_huge_loss_does_not_excuse_a_method_that_always_loses(rng):
    good = rng.uniform(size=30)
    bad = good + rng.uniform(0.5, 1, 30)
    bad[0] = 1e6
    assert stats.ttest_rel(bad, good).pvalue > 0.2
    assert verdicts({"good": good, "bad": bad})["bad"] == "worse"


def test_a_method_that_skips_the_hard_replicates_is_judged_on_those_that_it_answered(rng):
    honest = rng.exponential(size=60)
    shirker = np.where(honest < 0.7, honest + 0.05, np.nan)
    assert np.nanmean(shirker) < honest.mean()
    assert verdicts({"shirker": shirker, "honest": honest}) == {
        "honest": "best",
        "shirker": "worse",
    }


@pytest.mark.parametrize(
    ("other", "expected"),
    [([1 + 1e-13] * 5, "tied"), ([1.001] * 5, "worse"), ([1, 1, 1, 1, np.inf], "worse")],
)
def test_round_off_and_infinity(other, expected):
    assert verdicts({"a": [1.0] * 5, "b": other})["b"] == expected


def test_little_evidence_ties():
    assert verdicts({"a": [1.0], "b": [9.0]}) == {"a": "best", "b": "tied"}
    found = {"always": [1.0] * 30, "nearly": [0.0] * 3 + [1.0] * 27, "half": [0.0, 1.0] * 15}
    ranked = verdicts(found, Direction("highest"), monte_carlo.proportion)
    # Three disagreements have a chance of 1/8 of all going one way.
    assert ranked == {"always": "best", "nearly": "tied", "half": "worse"}


@given(st.integers(0, 100), st.floats(1e-3, 1e3), st.floats(-10, 10))
def test_verdicts_follow_neither_units_nor_order_nor_sign(seed, scale, origin):
    scores = lognormal(np.random.default_rng(seed), [0.5] * 4) * [[1], [1.2], [1.5], [2]]
    expected = verdicts(dict(enumerate(scores)))
    moved = dict(reversed(list(enumerate(scale * (origin - scores)))))
    assert verdicts(moved, Direction("highest")) == expected


def beats(scores):
    own, *rivals = map(monte_carlo.mean, scores)
    return claims.decide([claims.beats("", own, rival, LOWEST) for rival in rivals])


def equals(scores, within=0.1):
    return claims.decide([claims.equals("", *map(monte_carlo.mean, scores), within)])


@pytest.mark.parametrize(
    ("judge", "draw"),
    [
        (beats, lambda rng: rng.normal(size=(2, 20))),
        (beats, lambda rng: rng.normal(size=(5, 20))),
        (beats, lambda rng: rng.normal(size=(3, 20)) + np.array([[0], [0], [9]])),
        (beats, lambda rng: lognormal(rng, [1, 0.3])),
        (equals, lambda rng: rng.normal([[11], [10]], 1, (2, 40))),
        (equals, lambda rng: rng.normal([[-9], [-10]], 1, (2, 40))),
        (equals, lambda rng: lognormal(rng, [0.3, 0.3], 100) * [[1.1], [1]]),
    ],
)
def test_a_claim_on_the_border_of_the_truth_seldom_gets_either_verdict(rng, judge, draw):
    found = pd.Series([judge(draw(rng)).verdict for _ in range(TRIALS)])
    assert (found == "holds").mean() <= ALLOWED
    assert (found == "fails").mean() <= ALLOWED


def test_clear_claims_are_decided(rng):
    scores = rng.normal([[10], [10.1], [13]], 0.5, (3, 40))
    assert equals(scores[:2]).verdict == beats(scores[[0, 2]]).verdict == "holds"
    assert equals(scores[1:]).verdict == beats(scores[[0, 0]]).verdict == "fails"
    decision = beats(scores[[2, 1, 0]] - [[0], [-9], [0]])
    assert decision.verdict == "fails"
    assert decision.deciding.difference.value == pytest.approx(np.mean(scores[2] - scores[0]))


def test_the_replicates_that_an_undecided_claim_asks_for_mostly_decide_it(rng):
    noise = np.linspace(-1, 1, 20) / np.linspace(-1, 1, 20).std(ddof=1)
    decision = beats([noise - 0.2, np.zeros(20)])
    assert decision.verdict == "undecided"
    again = (rng.normal([[-0.2], [0]], [[1], [0]], (2, decision.needed)) for _ in range(300))
    assert np.mean([beats(scores).verdict == "holds" for scores in again]) == pytest.approx(
        0.8, abs=0.1
    )
