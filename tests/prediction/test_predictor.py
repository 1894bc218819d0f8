"""A predictor that is fitted once and used many times."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import sample

import variolab as vl
from variolab.prediction.kriging import engines
from variolab.prediction.kriging.engines import Engine, choose_engine

SITES, [FIELD] = sample(90)
COORDS, TARGETS, VALUES = SITES[:70], SITES[70:], FIELD[:70]
QUICK = {"method": "wls", "model": "exponential"}


def test_it_fits_once():
    fits = []

    def counted(coords, values):
        fits.append(len(coords))
        return vl.model("exponential", range=2, nugget=0.1)

    predictor = vl.Predictor(COORDS, VALUES, counted)
    predictor.predict(TARGETS)
    predictor.predict(TARGETS[:3])
    assert fits == [70]
    predictor.cross_validate(folds=2)
    assert fits == [70, 35, 35]


@pytest.mark.parametrize("transform", ["none", "log", "auto"])
def test_a_saved_fit_gives_the_same_intervals(transform, tmp_path):
    first = vl.Predictor(COORDS, np.exp(VALUES), "auto", transform=transform)
    vl.save_fit(first.model, tmp_path / "fit.json")
    for again in (transform, first.transform):
        second = vl.Predictor(
            COORDS, np.exp(VALUES), vl.load_fit(tmp_path / "fit.json"), transform=again
        )
        assert_allclose(second.predict(TARGETS).upper, first.predict(TARGETS).upper)


def test_a_model_that_was_not_fitted_is_treated_as_known():
    model = vl.model("exponential", range=2, nugget=0.1)
    prediction = vl.predict(COORDS, VALUES, TARGETS, model, mean=0, local_variance=False)
    assert_allclose(
        [prediction.mean, prediction.sd**2], vl.krige(model, COORDS, VALUES, TARGETS, mean=0)
    )


@pytest.mark.parametrize("container", [np.asarray, list, pd.Series, pd.Categorical])
def test_labelled_folds_against_a_loop(container):
    blocks = np.where(COORDS[:, 0] < 5, "west", np.where(COORDS[:, 1] < 5, "south", "north"))
    errors, crps, covered = [], [], []
    for block in set(blocks):
        held, given = blocks == block, blocks != block
        one = vl.predict(
            COORDS[given], np.exp(VALUES[given]), COORDS[held], transform="log", **QUICK
        )
        observed = np.exp(VALUES[held])
        errors += [*(one.mean - observed)]
        crps += [*one.crps(observed)]
        covered += [*((one.lower <= observed) & (observed <= one.upper))]
    predictor = vl.Predictor(COORDS, np.exp(VALUES), transform="log", **QUICK)
    scores = predictor.cross_validate(container(blocks.tolist()))
    expected = np.sqrt(np.mean(np.square(errors))), np.mean(crps), np.mean(covered)
    assert_allclose([scores.rmse, scores.crps, scores.coverage], expected)


def test_the_seed_chooses_the_folds():
    predictor = vl.Predictor(COORDS, VALUES, **QUICK)
    first, again, other = (predictor.cross_validate(3, seed).rmse for seed in (1, 1, 2))
    assert first == again != other


def test_cdf_against_the_lognormal_and_the_quantiles():
    predictor = vl.Predictor(COORDS, np.exp(VALUES), transform="log", **QUICK)
    prediction = predictor.predict(TARGETS)
    lognormal = stats.lognorm(prediction.deviation, scale=np.exp(prediction.centre))
    limits = np.array([[-1], [0], [0.5], [3], [np.inf]])
    assert_allclose(prediction.cdf(limits), lognormal.cdf(limits))
    assert_allclose(prediction.cdf(prediction.quantile(0.3)), 0.3)
    at_site = predictor.predict([COORDS[0], [np.nan, 0]])
    assert_allclose(at_site.cdf(np.exp(VALUES[0]) * np.c_[[0.999, 1]]), [[0, np.nan], [1, np.nan]])


def test_cdf_has_the_mass_at_a_floor():
    prediction = vl.predict(COORDS, np.maximum(VALUES, 0), TARGETS, transform="sqrt", **QUICK)
    assert_allclose(prediction.cdf(0), stats.norm.cdf(0, prediction.centre, prediction.deviation))
    assert not prediction.cdf(-1e-9).any()


def test_the_likelihood_and_kriging_each_have_their_neighbours():
    options = {"model": "exponential", "neighbours": 5, "likelihood_neighbours": 8}
    prediction = vl.predict(COORDS, VALUES, TARGETS, "reml", **options)
    fit = vl.fit(COORDS, VALUES, "reml", model="exponential", neighbours=8)
    assert prediction.model == fit
    assert_allclose(prediction.mean, vl.krige(fit, COORDS, VALUES, TARGETS, neighbours=5)[0])


def test_the_default_is_exact_until_the_sites_are_too_many():
    most = engines.MAX_EXACT_SITES
    assert choose_engine(most, most, None, None) == (Engine.EXACT, most)
    assert choose_engine(most + 1, most + 1, None, None)[0] is Engine.VECCHIA
    assert choose_engine(most + 1, most + 1, None, False)[0] is Engine.LOCAL


@pytest.mark.parametrize(
    ("sites", "neighbours", "joint", "expected"),
    [
        (10**6, 30, None, (Engine.LOCAL, 30)),
        (20, 30, None, (Engine.EXACT, 20)),
        (20, 10, True, (Engine.VECCHIA, 10)),
    ],
)
def test_neighbours_that_are_asked_for_are_used_if_there_are_enough(
    sites, neighbours, joint, expected
):
    assert choose_engine(sites, sites, neighbours, joint) == expected


def test_folds_are_kriged_as_the_map_is(monkeypatch):
    monkeypatch.setattr(engines, "MAX_EXACT_SITES", 69)
    monkeypatch.setattr(engines, "VECCHIA_NEIGHBOURS", 5)
    model, held = vl.model("exponential", range=2, nugget=0.1), np.arange(70) < 20
    joint, _ = vl.krige(model, COORDS[~held], VALUES[~held], COORDS[held], joint=True)
    validation = vl.Predictor(COORDS, VALUES, model).cross_validate(np.where(held, 1, np.nan))
    assert validation.rmse == pytest.approx(np.sqrt(np.mean((joint - VALUES[held]) ** 2)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.cross_validate(1), "folds: should be greater than or equal to 2"),
        (lambda p: p.cross_validate([1, 2]), "a label for each of the 70 sites"),
        (lambda p: p.cross_validate(["a"] * 70), "two different labels"),
        (lambda p: p.predict(TARGETS).cdf([1, 2]), r"shape \(20,\)"),
        (lambda p: vl.Predictor(COORDS, VALUES, p.model, max_lag=3), 'unknown key "max_lag"'),
        (
            lambda p: vl.Predictor(COORDS, VALUES, p.model, measurement_error=5),
            "part of the nugget",
        ),
        (lambda p: vl.Predictor(COORDS, VALUES, "wls", likelihood_neighbours=5), "no likelihood"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(vl.InputError, match=message):
        call(vl.Predictor(COORDS, VALUES, **QUICK))


def test_it_keeps_its_own_copy_of_the_data():
    coords, values = COORDS.copy(), VALUES.copy()
    predictor = vl.Predictor(coords, values, **QUICK)
    coords *= 2
    values *= 10
    fresh = vl.Predictor(COORDS, VALUES, **QUICK)
    assert_allclose(predictor.predict(TARGETS).mean, fresh.predict(TARGETS).mean)
    assert predictor.cross_validate(3).rmse == fresh.cross_validate(3).rmse


def test_neighbours_are_sites_however_many_rows_they_have():
    rng = np.random.default_rng(1)
    coords, covariate = np.repeat(COORDS[:12], 10, axis=0), rng.normal(size=120)
    values = np.repeat(VALUES[:12], 10) + covariate + rng.normal(size=120)
    model, target = vl.model("exponential", nugget=1), TARGETS[:1]

    def krige(rows, **options):
        given = {"covariates": covariate[rows], "target_covariates": [0]}
        return np.ravel(vl.krige(model, coords[rows], values[rows], target, **given, **options))

    everything = np.arange(120)
    nearest = np.argsort(np.linalg.norm(coords - target, axis=1))[:80]
    assert_allclose(krige(everything, neighbours=12), krige(everything))
    assert_allclose(krige(everything, neighbours=8), krige(nearest), rtol=1e-4)


def test_a_second_measurement_at_a_site_is_scored_with_its_error():
    noise = np.random.default_rng(2).normal(scale=0.5, size=140)
    twice = np.tile(COORDS, (2, 1)), np.tile(VALUES, 2) + noise
    predictor = vl.Predictor(*twice, vl.model("exponential", nugget=0.25), measurement_error=0.25)
    with pytest.warns(UserWarning, match="split the rows of 70 of the sites"):
        assert predictor.cross_validate(np.repeat([1, 2], 70)).coverage > 0.85


def test_dates_label_folds():
    predictor, labels = vl.Predictor(COORDS, VALUES, vl.model("exponential")), np.arange(70) % 2
    dates = pd.Series(pd.to_datetime(labels, unit="D"))
    assert predictor.cross_validate(dates).rmse == predictor.cross_validate(labels).rmse


def test_a_column_of_limits_gives_a_row_each_with_several_realizations():
    predictor = vl.Predictor(COORDS, [VALUES, -VALUES, VALUES + 1], vl.model("exponential"))
    prediction, limits = predictor.predict(TARGETS), [-1, 0, 1]
    assert_allclose(prediction.cdf(np.c_[limits]), [prediction.cdf(x) for x in limits])


def test_labels_that_mix_numbers_and_text_are_classes_unless_they_look_like_a_slip():
    units = pd.DataFrame({"unit": (["1-3", "4", "8"] * 24)[:70]})
    declared = vl.Predictor(COORDS, VALUES, "wls", covariates=units.astype("category"))
    with pytest.warns(vl.VariolabWarning, match="unit mixes numbers with other text"):
        guessed = vl.Predictor(COORDS, VALUES, "wls", covariates=units)
    assert_allclose(guessed.sites.drift, declared.sites.drift)
    for cells in (["1-3"] + ["4", "8", "9"] * 23, ["1-3", 4] * 35, ["n/a", "0.5"] * 35):
        with pytest.raises(vl.InputError, match="correct unit, or make it categorical"):
            vl.Predictor(COORDS, VALUES, "wls", covariates=pd.DataFrame({"unit": cells}))
