import numpy as np
import pytest
from support import DATA

import variolab as vl


def light_curve(seed, outliers=11):
    rng = np.random.default_rng(seed)
    times = rng.uniform(0, 1200, 110)
    values = np.sin(2 * np.pi * (times / 91.2 + rng.random())) + rng.normal(0, 0.3, 110)
    values[:outliers] += rng.normal(0, 5, outliers)
    return times, values


@pytest.mark.filterwarnings("ignore::variolab.VariolabWarning")
def test_qn_finds_the_period_among_outliers_and_matheron_does_not():
    def found(estimator):
        periods = [
            vl.pseudo_period(*light_curve(seed), 300, rule="dip", estimator=estimator)
            for seed in range(60)
        ]
        return np.mean([period is not None and abs(period / 91.2 - 1) < 0.1 for period in periods])

    assert found("qn") >= 0.95
    assert found("matheron") < 0.6


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("max_lag", [30, None])
def test_the_sunspot_cycle_is_stable(max_lag):
    years, sunspots = np.loadtxt(DATA / "sunspots.csv", delimiter=",", skiprows=1).T
    assert vl.pseudo_period(years, sunspots, max_lag, resamples=10) == pytest.approx(11, abs=0.6)


def test_units_change_the_period_by_those_units():
    times, values = light_curve(1)
    in_seconds = vl.pseudo_period(86_400 * (times + 48_000), 1e-6 * values + 7, 300 * 86_400)
    assert in_seconds == pytest.approx(86_400 * vl.pseudo_period(times, values, 300))


def test_a_random_walk_has_no_period(rng):
    assert vl.pseudo_period(np.arange(2000), rng.normal(size=2000).cumsum(), 30) is None


@pytest.mark.parametrize("resamples", [0, 20])
def test_a_period_found_in_noise_is_not_to_be_trusted(resamples, rng):
    with pytest.warns(vl.VariolabWarning, match="do not trust|no period"):
        vl.pseudo_period(rng.uniform(0, 1200, 110), rng.normal(size=110), 300, resamples=resamples)


def test_a_period_needs_a_series(meuse):
    with pytest.raises(vl.InputError, match="one coordinate"):
        vl.pseudo_period(*meuse)
