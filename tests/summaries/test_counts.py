"""Methods drop random parts of their answers, and every count in every output must be right."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from support import small_scenario
from workflows import call, run_batches

import variolab as vl
from variolab.report import factor_figures, scenario_figures
from variolab.report.comparison import Comparison
from variolab.store.results import Results

COUNT = 9
PARTS = ("answer", "model", "mean", "sd", "estimate", "se", "test")
# A method tells the number of a replicate by its first value.
OWN = """
import numpy as np
import variolab as vl

def make(rng):
    coords = rng.uniform(size=(14, 2))
    values = rng.uniform(0, 0.9, 14)
    sample = {"coords": coords[:10], "values": values[:10], "estimands": {"centre": 0.5}}
    return sample | {"targets": coords[10:], "target_values": values[10:]}

def forgets(coords, values, targets, gives, firsts):
    k = firsts.index(values[0, 0])
    has = {part for part, replicates in gives.items() if k in replicates}
    if "answer" not in has:
        raise ValueError("too hard")
    centre = values.mean()
    return {
        "model": vl.model("exponential", nugget=centre) if "model" in has else None,
        "mean": np.full(len(targets), values.mean()) if "mean" in has else None,
        "sd": 0.3 if {"mean", "sd"} <= has else None,
        "estimates": {"centre": {"estimate": centre, "se": 0.05 if "se" in has else None}}
        if "estimate" in has
        else {},
        "p_values": {"zero": centre} if "test" in has else {},
    }

def worst(estimates):
    return (estimates.estimate - estimates.truth).abs().max()
"""


def expected(gives):
    """Return the replicates behind each quantity, by the manual's rules."""
    has = {part: set(gives[part]) & set(gives["answer"]) for part in PARTS}
    predicted = has["mean"] | has["model"]
    with_se = has["estimate"] & has["se"]
    return {
        "nugget": has["model"],
        "mse": predicted,
        "root_mse": predicted,
        "crps": (has["mean"] & has["sd"]) | (has["model"] - has["mean"]),
        "centre.bias": has["estimate"],
        "centre.worst": has["estimate"],
        "centre.model_se": with_se,
        "centre.coverage": with_se,
        "zero.rejection_rate": has["test"],
    }


def counts_in(table, column):
    """Return a column's counts, after checking that the Markdown gives the same as the CSV."""
    stored = pd.read_csv(f"results/tables/s/{table}.csv")
    text = Path(f"results/tables/s/{table}.md").read_text()
    [usual] = re.findall(r"Each value rests on (?:n of the )?(\d+) replicates", text)
    head, _, *rows = (line.split(" | ") for line in text.splitlines() if line.startswith("|"))
    place = [name.strip(" |") for name in head].index(column)
    for row, used in zip(rows, stored[f"{column} used"], strict=True):
        if re.search(r"\d", row[place]):
            assert int([usual, *re.findall(r"n = (\d+)", row[place])][-1]) == used
    return stored[f"{column} used"].tolist()


def kept(rng):
    """Return the replicates that have a part. The first two always do, so each value exists."""
    chance = rng.choice([0.5, 0.8, 1])
    return [k for k in range(COUNT) if k < 2 or rng.random() < chance]


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in range(1, 4))]
)
def test_every_count_in_every_output(plan, modules, blank_figures, seed):
    modules({"forgetful": OWN})
    rng = np.random.default_rng(seed)
    gives = {name: {part: kept(rng) for part in PARTS} for name in "ab"}
    behind = {name: expected(own) for name, own in gives.items()}
    quantities = list(behind["a"])
    rows = [f"s,{e},{quantity},0.5," for e in gives for quantity in quantities]
    Path("paper.csv").write_text("\n".join(["scenario,estimator,metric,value,se", *rows]))
    keys = small_scenario(data={"generator": "forgetful:make"}, replicates=COUNT, batch_size=5)
    del keys["truth"], keys["sites"]
    source = plan(scenarios={"s": keys | {"metrics": ["mse"]}}).scenarios["s"].source
    keys |= {"estimators": ["a", "b"], "reference": "a", "metrics": ["nugget", "mse", "crps"]}
    keys["estimands"] = ["centre"]
    keys["measures"] = ["bias", "forgetful:worst", "model_se", "coverage", "rejection_rate"]
    firsts = [one.design.values[0, 0].item() for one in source.replicates(range(COUNT))]
    method = {"method": "forgetful:forgets", "firsts": firsts}
    estimators = {e: method | {"gives": own} for e, own in gives.items()}
    jobs = run_batches(plan(estimators=estimators, scenarios={"s": keys}, published="paper.csv"))
    for job in (jobs.summarise(), jobs.scorecard(), jobs.render_scenario("s")):
        call(job)

    used = {(e, k): len(replicates) for e in gives for k, replicates in behind[e].items()}
    loaded = vl.load_results()
    files = pd.read_csv("results/summary.csv"), pd.read_csv("results/performance.csv")
    for summary, performance in (files, (loaded.summary, loaded.performance)):
        named = performance.assign(metric=performance["estimand"] + "." + performance["measure"])
        both = pd.concat([summary, named]).set_index(["estimator", "metric"])
        assert both["used"].to_dict() == used
        for (estimator, _), failures in both["failures"].items():
            assert failures == COUNT - len(gives[estimator]["answer"])
    scorecard = pd.read_csv("results/scorecard.csv").set_index("id")
    assert scorecard["used"].to_dict() == {f"config.s.{e}.{k}": n for (e, k), n in used.items()}
    for row in scorecard.query(f"used < {COUNT}").itertuples():
        assert f"from {row.used} of {COUNT} replicates" in row.note

    metrics, measures = quantities[:4], quantities[4:]
    assert counts_in("summary", "Mean") == [used[e, k] for k in metrics for e in gives]
    for e in gives:
        assert counts_in("performance", e) == [used[e, k] for k in measures]
    common = {k: behind["a"][k] & behind["b"][k] for k in quantities}
    assert counts_in("differences", "b") == [len(common[k]) for k in quantities]
    uneven = [k for k in quantities if behind["a"][k] != behind["b"][k]]
    tables = json.loads(Path("results/tables/s/contents.json").read_text())["tables"]
    assert ("shared" in tables) == bool(uneven)
    for e in gives if uneven else []:
        assert counts_in("shared", e) == [len(common[k]) for k in uneven]

    # A comparison takes its values, and not only its count, from the shared replicates.
    comparison = Comparison(Results.of(json.loads(jobs.summarise().config)))
    scores = loaded.metrics.query("metric == 'crps'").pivot(index="replicate", columns="estimator")
    shared = scores["value"].loc[sorted(common["crps"])]
    assert comparison.shared("s", "crps", "b").value == pytest.approx(shared["b"].mean())
    paired = comparison.difference("s", "crps", "b")
    assert paired.value == pytest.approx(np.mean(shared["b"] - shared["a"]))

    def marked(figure):
        texts = " ".join(text.get_text() for text in figure.drawing.findobj(Text))
        assert f"{COUNT} replicates" in figure.caption
        return sorted(map(int, re.findall(r"n = (\d+)", texts)))

    def partial(names):
        return sorted(used[e, k] for k in names for e in gives if used[e, k] < COUNT)

    figures = factor_figures.optional_figures(comparison)
    assert marked(scenario_figures.metrics_figure({"": comparison})) == partial(metrics)
    assert marked(scenario_figures.curves_figure(comparison)) == partial(["nugget"])
    assert marked(figures["centre_performance"]) == partial(measures[:-1])
    for panel, e in zip(figures["centre_zip"].drawing.axes, gives, strict=True):
        assert f"{used[e, 'centre.coverage']} intervals at 95%" in panel.get_title("left")
