"""A metric of one's own may say which of its values is the best."""

import pytest
from support import small_scenario

import variolab as vl

METRICS = """
def plain(truth, fit, design): return 0
def named(truth, fit, design, best): return 0
def open_ended(truth, fit, design, **options): return 0
"""


@pytest.fixture
def choice(plan, modules):
    modules({"scores": METRICS})

    def chosen(metric, **keys):
        scenarios = {"s": small_scenario(metrics=["m"])}
        made = plan(metrics={"m": {"metric": metric, **keys}}, scenarios=scenarios)
        return made.scenarios["s"].metrics["m"]

    return chosen


@pytest.mark.parametrize(
    ("function", "given", "best", "options"),
    [
        ("plain", "highest", "highest", {}),
        ("named", "highest", None, {"best": "highest"}),
        ("open_ended", "lowest", "lowest", {"best": "lowest"}),
        ("open_ended", "guess", None, {"best": "guess"}),
    ],
)
def test_best_is_a_fact_unless_the_function_names_it(choice, function, given, best, options):
    metric = choice(f"scores:{function}", best=given)
    assert (metric.facts.best, metric.options) == (best, options)


def test_best_is_no_part_of_a_job(choice):
    assert choice("scores:plain", best="lowest").for_job() == choice("scores:plain").for_job()


@pytest.mark.parametrize(
    ("metric", "best", "message"),
    [("ise", "lowest", "a metric of your own"), ("scores:plain", "lowst", 'mean "lowest"')],
)
def test_a_wrong_best_is_refused(choice, metric, best, message):
    with pytest.raises(vl.InputError, match=message):
        choice(metric, best=best)
