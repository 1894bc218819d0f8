import numpy as np
import pytest

import variolab as vl
from variolab.errors import collected_warnings
from variolab.exploratory.diagnostics import check_isotropy, check_trend
from variolab.fields.sites import Sites

MARGINALS = {
    "skewed": lambda z, rng: np.exp(1.5 * z),
    "heavy tails": lambda z, rng: z + 0.3 * rng.standard_cauchy(z.shape),
    "mostly 0": lambda z, rng: np.maximum(z - np.quantile(z, 0.7), 0) ** 2,
}


def alarms(check, truth, marginal, count, repeats):
    rng = np.random.default_rng(0)
    sites, found = Sites.of(rng.uniform(0, 100, (count, 2))), 0
    for field in vl.simulate(truth, sites.coords, repeats, rng):
        with collected_warnings() as said:
            check(sites, marginal(field[None], rng), rng)
        found += len(said)
    return found


def isotropy(sites, values, rng):
    check_isotropy(sites, values, vl.model("exponential"), rng)


def trend(sites, values, rng):
    check_trend(sites, values)


@pytest.mark.parametrize("marginal", MARGINALS.values(), ids=MARGINALS)
def test_false_alarms_are_rare_whatever_the_distribution(marginal):
    # At a rate of 1 in 50, these counts are exceeded less than once in 200 times.
    assert alarms(isotropy, vl.model("exponential", range=12, nugget=0.05), marginal, 120, 5) <= 1
    assert alarms(trend, vl.model("nugget", nugget=1), marginal, 12, 100) <= 6


def test_anisotropy_and_a_trend_are_found_in_skewed_data():
    anisotropic = vl.model("exponential", range=60, ratio=0.1, angle=45)
    assert alarms(isotropy, anisotropic, MARGINALS["skewed"], 300, 3) >= 2
    sites = Sites.of(np.random.default_rng(0).uniform(0, 3, (50, 2)))
    with pytest.warns(vl.VariolabWarning, match="look trending"):
        check_trend(sites, np.exp(sites.coords[None, :, 0]))


@pytest.mark.parametrize(("third_ratio", "expected"), [(1, 0), (1 / 30, 1)])
def test_layers_in_drill_holes_are_pointed_out(third_ratio, expected, rng):
    holes = np.array([[*xy, -z] for xy in 500 * rng.random((20, 2)) for z in range(0, 20, 2)])
    truth = vl.model("exponential", range=150, nugget=0.05, third_ratio=third_ratio)
    with collected_warnings() as said:
        isotropy(Sites.of(holes), vl.simulate(truth, holes, 2, 1), rng)
    assert len(said) == expected
    assert all("look anisotropic" in message for message in said)
