"""What a job asks of a cluster follows the computation that its method will choose."""

from types import SimpleNamespace

import pytest
from support import small_scenario

from variolab.runner.resources import Requirements


@pytest.fixture
def asked(plan):
    def megabytes_and_minutes(count, **method):
        sites = {"layout": "uniform", "count": count, "extent": [10, 10]}
        scenario = small_scenario(sites=sites, estimators=["m"], holdout=10)
        requirements = Requirements(plan(scenarios={"s": scenario}, estimators={"m": method}))
        job = SimpleNamespace(scenario="s", estimator="m", batch="0-3")
        return requirements.fit_mb(job, 1), requirements.fit_minutes(job, 1)

    return megabytes_and_minutes


def matrices(count, sites):
    return count * 8 * sites**2 / 1e6


@pytest.mark.parametrize(
    ("exact", "approximate"),
    [
        ({"method": "reml"}, {"method": "reml", "neighbours": 30}),
        ({"method": "auto", "neighbours": 0}, {"method": "auto"}),
        (
            {"method": "regress", "errors": {"method": "auto", "neighbours": 0}},
            {"method": "regress", "errors": {"method": "auto"}},
        ),
        (
            {"method": "predict", "variogram": {"method": "reml"}},
            {"method": "predict", "neighbours": 30},
        ),
    ],
)
def test_only_an_exact_method_gets_room_and_time_for_its_matrices(asked, exact, approximate):
    megabytes, minutes = asked(3900, **exact)
    fewer_megabytes, fewer_minutes = asked(3900, **approximate)
    assert megabytes > 500 + matrices(5, 3900)
    assert fewer_megabytes < 500 + matrices(1, 3900)
    assert fewer_minutes < minutes / 3


def test_a_regression_with_a_full_covariance_matrix_gets_room_for_it(asked):
    assert asked(9000, method="regress")[0] > matrices(4, 9000)
    assert asked(9000, method="regress", errors={"method": "independent"})[0] < matrices(1, 9000)
