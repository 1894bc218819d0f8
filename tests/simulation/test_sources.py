"""Data from a generator or a real file, holdouts with a layout, and keys that move together."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from support import DATA, small_scenario

import variolab as vl

MAKER = """
import numpy as np
import variolab as vl

def make(rng, noise):
    count = rng.integers(30, 40)
    coords, truth = 10 * rng.random((count + 5, 2)), vl.model("exponential", range=1 + rng.random())
    values = np.ravel(vl.simulate(truth, coords, seed=rng)) + noise * rng.normal(size=count + 5)
    data = {"coords": coords[:count], "values": values[:count], "truth": truth}
    return data | {"targets": coords[count:], "target_values": values[count:]}

def broken(rng):
    return {"coords": rng.random((9, 2)), "value": np.ones(9)}
"""
MEUSE = {"path": str(DATA / "meuse.csv"), "value": "zinc"}
GRID = {"layout": "grid", "shape": [3, 3], "spacing": 2, "origin": 0.5}
COMMON = {"estimators": ["wls", "idw"], "metrics": ["rmse"], "replicates": 3}
SCENARIOS = {
    "generated": {"data": {"generator": "maker:make", "noise": 0.1}, **COMMON},
    "real": {"data": MEUSE | {"train": 100, "transform": "log"}, **COMMON},
    "laid_out": small_scenario(holdout=GRID, **COMMON),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_batches_change_nothing_and_a_replicate_can_be_fitted_again(staged, name):
    def run(batch_size):
        shutil.rmtree("results", ignore_errors=True)
        staged({"maker": MAKER}, scenarios={name: SCENARIOS[name]}, batch_size=batch_size)
        return vl.load_results("results")

    whole, results = run(3).metrics, run(2)
    assert_frame_equal(results.metrics, whole, check_exact=True)
    assert whole["value"].nunique() == 6
    assert results.refit(name, "wls", 2) == results.fit(name, "wls", 2)


def test_a_split_divides_the_file(staged):
    results = staged(scenarios={"s": SCENARIOS["real"]})
    zinc = np.sort(np.log(pd.read_csv(MEUSE["path"])["zinc"]))
    first, second = (results.replicate("s", k) for k in (0, 1))
    assert len(first.coords) == 100 and not np.array_equal(first.coords, second.coords)
    assert_array_equal(np.sort(np.append(second.values, second.holdout.values)), zinc)


def test_a_holdout_lies_where_its_layout_says(staged):
    holdout = staged(scenarios={"s": SCENARIOS["laid_out"]}).design("s").holdout
    places = [0.5, 2.5, 4.5]
    assert set(map(tuple, holdout.coords)) == {(x, y) for x in places for y in places}


def test_a_generators_truth_may_differ_between_replicates(staged):
    keys = SCENARIOS["generated"] | {"estimators": ["truth"], "metrics": ["ise"]}
    results = staged({"maker": MAKER}, scenarios={"s": keys | {"estimands": ["range"]}})
    assert not results.values("s", "truth", "ise").any()
    ranges = [results.truth("s", k).range for k in range(3)]
    assert list(results.estimates("s")["truth"]) == ranges and len(set(ranges)) == 3


def test_keys_move_together(plan):
    sweep = {"sites.shape, truth.range": [[[5, 5], 1], [[6, 6], 2]], "truth.nugget": [0, 0.5]}
    scenarios = plan(scenarios={"s": small_scenario(sweep=sweep)}).scenarios.values()
    found = {(s.site_count, s.source.model.range, s.source.model.nugget) for s in scenarios}
    assert found == {(25, 1, 0), (25, 1, 0.5), (36, 2, 0), (36, 2, 0.5)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": {"generator": "maker:broken"}}, 'unknown key "value"'),
        ({"data": MEUSE}, "give either train or test"),
        ({"data": MEUSE | {"train": 155}}, "leave none on one side"),
        ({"metrics": ["ise"]}, "metrics.ise.*tru"),
        ({"estimators": ["truth"]}, "these data have none"),
        ({"sweep": {"data.train, data.value": [[50]]}}, "a value for each of the 2 keys"),
    ],
)
def test_what_cannot_run_is_refused(plan, modules, changes, message):
    modules({"maker": MAKER})
    with pytest.raises(vl.InputError, match=message):
        plan(scenarios={"s": SCENARIOS["real"] | changes})
