"""Periods of series whose times come in visits, and the likelihood's check of a dip."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import variolab as vl
from variolab.cli import main
from variolab.exploratory import kalman
from variolab.exploratory.period_likelihood import cycle_model
from variolab.exploratory.period_posterior import Cycle
from variolab.exploratory.visits import Visits, come_in_visits, longest_visit

pytestmark = pytest.mark.filterwarnings("error::variolab.VariolabWarning")


def visit_times(rng, visits=22, readings=5):
    starts = np.cumsum(rng.uniform(15, 85, visits))
    return (starts[:, None] + rng.uniform(0, 0.3, (visits, readings))).ravel()


def sinusoid(rng, times, period=130):
    return np.cos(2 * np.pi * (times / period + rng.random())) + rng.normal(0, 0.1, len(times))


def is_trusted(times, values):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return vl.pseudo_period(times, values) is not None and not caught


@pytest.mark.parametrize("oscillator", ["cycle", "smooth"])
@pytest.mark.parametrize(("count", "white"), [(12, 0.3), (300, 0.002)])
def test_the_filter_gives_the_restricted_likelihood_of_the_dense_matrix(
    oscillator, count, white, rng
):
    times, values = np.sort(rng.uniform(0, 20, count)), rng.normal(3, 1, count)
    gaps, h = np.diff(times, prepend=0), abs(times[:, None] - times)
    if oscillator == "cycle":
        transitions = kalman.cycle_transitions(gaps, np.array([4.0]), 3)
        correlation = np.exp(-h / 12) * np.cos(2 * np.pi * h / 4)
    else:
        transitions = kalman.smooth_transitions(gaps, np.array([4.0]))
        correlation = np.exp(-h / 4) * (np.cos(h / 4) + np.sin(h / 4))
    matrix = white * np.eye(count) + 0.2 * np.exp(-h / 7) + 0.5 * correlation
    inverse = np.linalg.inv(matrix)
    residuals = values - inverse.sum(axis=0) @ values / inverse.sum()
    deviance = np.linalg.slogdet(matrix)[1] + np.log(inverse.sum())
    deviance += (count - 1) * np.log(residuals @ inverse @ residuals)
    shares = np.array([[white, 0.2, 0.5]])
    found = kalman.restricted_likelihoods(values, transitions, np.exp(-gaps[None] / 7), shares)
    assert found[0, 0] == pytest.approx(-deviance / 2)


@pytest.mark.parametrize("coherence", [1, 30])
def test_the_sum_of_cosines_is_the_cycles_variogram(coherence):
    h = np.linspace(1, 30, 60)
    correlation = 0.3 * np.exp(-h / 8) + 0.6 * np.exp(-h / (10 * coherence)) * np.cos(np.pi * h / 5)
    model = cycle_model(10, Cycle(0.1, 0.3, 0.6, 8, coherence), variance=2)
    assert_allclose(model.semivariogram(h), 2 * (1 - correlation), atol=0.06)


def test_a_visit_has_the_medians_of_its_readings():
    times = np.array([10.2, 0, 10, 0.5, 10.1, 20, 30])
    visits = Visits.of(times, np.array([5, 1, 99, 2, 4, np.nan, 7]), duration=1)
    assert_allclose(visits.times, [0.25, 10.1, 30])
    assert_allclose(visits.values, [1.5, 5, 7])


def test_only_visits_are_taken_for_visits(rng):
    def in_visits(times):
        return come_in_visits(times, longest_visit(times, np.inf))

    days = np.arange(400.0)
    others = [days, days[days % 7 < 5], np.r_[days, days + 5000], *rng.random((200, 60))]
    assert not any(map(in_visits, others))
    assert in_visits(visit_times(rng, readings=2))
    assert in_visits(np.repeat(visit_times(rng, 30, 1), [1, 1, 3] * 10))


@pytest.mark.parametrize("period", [35, 130, 400])
def test_a_clear_period_in_visits_is_found_with_no_warning(period, rng):
    for _ in range(4):
        times = visit_times(rng)
        values = sinusoid(rng, times, period)
        values[::17] += rng.normal(0, 5, 7)
        assert vl.pseudo_period(times, values) == pytest.approx(period, rel=0.05)


def test_visits_on_a_timetable_give_the_longest_alias(rng):
    times = np.repeat(30.0 * np.arange(30), 3)
    assert vl.pseudo_period(times, sinusoid(rng, times, 100)) == pytest.approx(100, rel=0.03)


def test_a_short_max_lag_looks_inside_the_visits(rng):
    times = visit_times(rng, readings=30)
    found = vl.pseudo_period(times, sinusoid(rng, times, 0.07), max_lag=0.2)
    assert found == pytest.approx(0.07, rel=0.1)


def test_realizations_with_their_own_phases_and_gaps_share_a_period(rng):
    times = visit_times(rng, visits=12)
    values = np.array([sinusoid(rng, times) for _ in range(4)])
    values[0, :15] = values[1, 5:] = np.nan
    assert vl.pseudo_period(times, values) == pytest.approx(130, rel=0.05)


@settings(max_examples=10)
@given(seed=st.integers(0, 99), unit=st.floats(1e-6, 1e6), origin=st.floats(-1e5, 1e5))
@pytest.mark.filterwarnings("ignore::variolab.VariolabWarning")
def test_units_origin_and_order_change_the_period_by_the_unit_alone(seed, unit, origin):
    rng = np.random.default_rng(seed)
    times = visit_times(rng)
    values = sinusoid(rng, times)
    order = rng.permutation(len(times))
    moved = vl.pseudo_period(unit * (times[order] + origin), (origin - values[order]) / unit)
    assert moved == pytest.approx(unit * vl.pseudo_period(times, values), rel=1e-6)


@pytest.mark.parametrize("design", ["visits", pytest.param("uniform", marks=pytest.mark.slow)])
def test_red_noise_seldom_gets_a_period_with_no_warning(design, rng):
    trusted = []
    for length in np.geomspace(5, 500, 40):
        times = visit_times(rng) if design == "visits" else rng.uniform(0, 1100, 110)
        values = vl.simulate(vl.model("exponential", range=length, nugget=0.05), times, seed=rng)
        trusted.append(is_trusted(times, values))
    assert np.mean(trusted) <= 0.1


def test_under_two_cycles_draw_a_warning(rng):
    times = visit_times(rng)
    with pytest.warns(vl.VariolabWarning, match="under two cycles"):
        vl.pseudo_period(times, sinusoid(rng, times, 0.65 * np.ptp(times)))


def test_a_period_beyond_max_lag_is_not_replaced_by_another(rng):
    times = visit_times(rng)
    with pytest.warns(vl.VariolabWarning, match="no period: none from .* to 100 "):
        assert vl.pseudo_period(times, sinusoid(rng, times, 300), max_lag=100) is None


def test_the_papers_rule_warns_of_visits_and_its_options_ask_for_it(rng):
    times = visit_times(rng, visits=40)
    values = sinusoid(rng, times, 200)
    with pytest.warns(vl.VariolabWarning, match="come in visits"):
        dip = vl.pseudo_period(times, values, rule="dip", estimator="matheron")
    assert vl.pseudo_period(times, values, estimator="matheron") == dip


@pytest.mark.parametrize("design", ["regular", "uniform"])
def test_other_times_keep_the_dip(design, rng):
    times = np.linspace(0, 1100, 110) if design == "regular" else rng.uniform(0, 1100, 110)
    values = sinusoid(rng, times)
    assert vl.pseudo_period(times, values) == vl.pseudo_period(times, values, rule="dip")
    assert vl.pseudo_period(times, values, rule="likelihood") == pytest.approx(130, rel=0.02)


def test_what_the_likelihood_cannot_take_is_refused(rng):
    times = visit_times(rng, visits=5)
    values = sinusoid(rng, times)
    with pytest.raises(vl.InputError, match="at least 8 visits"):
        vl.pseudo_period(times, values, rule="likelihood")
    with pytest.raises(vl.InputError, match="takes no prominence"):
        vl.pseudo_period(times, values, rule="likelihood", prominence=0.5)


def test_a_data_set_in_visits_gets_its_period_and_probability(rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    times = visit_times(rng)
    star = pd.DataFrame({"day": times, "light": sinusoid(rng, times)})
    star.to_csv("star.csv", index=False)
    options = "--coords day --value light --period 400 --method wls --folds 0 --grid 20"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # those of the variogram and the map
        assert main(["fit", "star.csv", *options.split()]) == 0
    [row] = pd.read_csv("star_fit/period.csv").to_dict("records")
    assert row["Pseudo-period"] == pytest.approx(130, rel=0.05)
    assert row["Probability"] > 0.99
    assert row["Verdict"] == "probable"
