import pytest
from support import small_scenario

import variolab as vl

CLAIM = {"text": "It wins.", "scenario": "s", "metric": "ise", "method": "wls", "beats": "ml"}
SCENARIO = small_scenario(
    estimators=["wls", "ml", "idw", "smooth"],
    metrics=["ise", "rmse", "turning_points", "mine:gap"],
    estimands=["nugget"],
    holdout=5,
    sweep={"truth.range": [1, 2]},
)
CONFIG = {
    "estimators": {"smooth": {"method": "kernel", "sweep": {"bandwidth": [1, 2]}}},
    "scenarios": {"s": SCENARIO},
}


@pytest.fixture
def claimed(plan, modules):
    modules({"mine": "def gap(truth, fit, design): return 1.0"})

    def planned(**changes):
        keys = {key: x for key, x in (CLAIM | changes).items() if x is not None}
        return plan(**CONFIG, claims={"c": keys}).claims["c"]

    return planned


def test_a_sweep_stands_for_its_members(claimed):
    claim = claimed(method="smooth_bandwidth-1", beats=["smooth", "wls"])
    assert claim.scenario == ["s_range-1", "s_range-2"]
    assert claim.beats == ["smooth_bandwidth-2", "wls"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenario": "z"}, 'scenario or sweep "z"'),
        ({"method": "wsl"}, 'method.*"wsl"'),
        ({"beats": "reml"}, 'beats.*"reml"'),
        ({"beats": "wls"}, "compared with itself"),
        ({"beats": None}, "either `beats` or `equals`"),
        ({"beats": None, "equals": "ml"}, "`equals` and `within` go together"),
        ({"metric": "ipe"}, 'metric.*"ipe"'),
        ({"metric": None}, '"metric" is required'),
        ({"beats": "idw"}, "ise does not apply to idw"),
        ({"metric": "turning_points"}, "better than another; use `equals`"),
        ({"metric": "nugget.model_se"}, "better than another; use `equals`"),
        ({"metric": "gap"}, "`best: lowest`"),
        ({"function": "f", "metric": None, "method": None, "beats": None}, "within variolab"),
    ],
)
def test_a_claim_that_cannot_be_tested_is_refused_before_any_job(claimed, changes, message):
    with pytest.raises(vl.InputError, match=rf"claims\.c.*{message}"):
        claimed(**changes)
