"""The shipped studies, from config to report, with two replicates and cheaper settings."""

import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import yaml
from support import DATA
from workflows import InProcess, copy_of_home

import variolab as vl
from variolab.config.files import read_yaml

pytestmark = pytest.mark.slow

# What takes long and adds no path through the code.
CHEAPER = {
    "huang2011": {"datasets": {"huang2011_temperature": {"folds": 0}}},
    "im2007": {"estimators": {"spline_tail": {"knots": 4}, "rain_spline_tail": {"knots": 2}}},
}


PUBLISHED = {"huang2011": 64, "im2007": 72, "kim2001": 150, "genton2002": 1, "arena": 0}


def cheapen(path):
    content = read_yaml(path)
    for section, entries in CHEAPER.get(path.stem, {}).items():
        for name, keys in entries.items():
            content[section][name] = content[section][name] | keys
    if path.stem == "arena":
        scenarios = content["scenarios"]
        for scenario in (scenarios["arena_grid"], scenarios["arena_scattered"]):
            scenario["sweep"] = {"truth": {"model4": scenario["sweep"]["truth"]["model4"]}}
            scenario["estimators"] = ["wls_power", "gstools", "reml_matern", "kernel"]
        scenarios["arena_growth"]["sweep"]["sites.count"] = [30, 60]
        for name in scenarios.keys() - {"arena_grid", "arena_scattered"}:
            scenarios[name]["estimators"] = ["auto", "wls_matern"]
    path.write_text(yaml.safe_dump(content))
    return content


@pytest.mark.parametrize("studies", [list(PUBLISHED)[:-1], ["arena"]], ids=["papers", "arena"])
def test_studies_render_every_exhibit_and_every_published_cell(studies, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    home = copy_of_home(tmp_path / "checkout")
    contents = {name: cheapen(home / "config" / "studies" / f"{name}.yaml") for name in studies}
    workflow = InProcess(tmp_path / "work", home).configure(replicates=2)
    workflow.run(*studies)
    metrics, scorecard = workflow.metrics(), pd.read_csv(workflow.results / "scorecard.csv")
    assert metrics["scenario"].str.startswith(tuple(studies)).all()
    assert metrics["error"].isna().all()
    assert scorecard["ours"].notna().all()
    assert len(scorecard) == sum(PUBLISHED[study] for study in studies)
    for study, content in contents.items():
        folder = workflow.results / "tables" / study
        for table in content["tables"]:
            assert (folder / f"{table}.tex").read_text().replace("é", "e").isascii()
        assert ("Stand-in data" in (folder / "contents.json").read_text()) == (study != "arena")
    page = (workflow.results / "report.html").read_text()
    if studies != ["arena"]:
        check_claims(workflow, contents)
    assert page.count("<img") >= sum(len(content["figures"]) for content in contents.values())
    if studies == ["arena"]:
        enter(workflow)


def check_claims(workflow, contents):
    """Every claim is tested, and those that rest on no simulation are decided at any size."""
    claims = pd.read_csv(workflow.results / "claims.csv", index_col="id")
    assert set(claims.index) == {id for content in contents.values() for id in content["claims"]}
    assert claims["difference"].notna().all()
    assert claims["text"].str.contains("§").all()
    exact = ["genton2002_proposition_1", "genton2002_proposition_2", "huang2011_solver"]
    assert set(claims.loc[exact, "verdict"]) == {"holds"}


def enter(workflow):
    """A new estimator costs its own fits, the scores and the summaries."""
    (workflow.folder / "entrant.py").write_text(
        "import gstools\ndef f(coords, values): return gstools.Exponential(dim=2, nugget=0.1)"
    )
    kept = workflow.stamps("fi*/**/*.parquet")
    workflow.configure(
        studies=["arena"], replicates=2, extend={"arena": {"estimators": "entrant:f"}}
    )
    counts = workflow.run()
    reports = {"render_study", "scorecard", "report_study", "report_page"}
    assert set(counts) == {"fit", "score", "summarise", *reports}
    assert kept.items() < workflow.stamps("fi*/**/*.parquet").items()
    assert "f" in set(pd.read_csv(workflow.results / "tables/arena/overview.csv")["Estimator"])


def test_the_benchmarks_set_our_scores_beside_the_recorded_ones(tmp_path):
    home = copy_of_home(tmp_path / "checkout")
    study = home / "config" / "studies" / "benchmarks.yaml"
    content = read_yaml(study)
    [surveys] = content["scenarios"]["benchmarks_survey"]["sweep"].values()
    for name in surveys.keys() - {"oxford", "pcb"}:
        del surveys[name]
    study.write_text(yaml.safe_dump(content))
    workflow = InProcess(tmp_path / "work", home).configure()
    workflow.run("benchmarks")
    peers = (
        pd.read_csv(DATA / "peer_scores.csv").set_index(["transform", "data", "peer"]).sort_index()
    )
    check_equal_terms(workflow, peers)
    check_medians(workflow, peers)
    for transform in ("none", "auto"):
        check_copper(workflow, peers, transform)


def check_copper(workflow, peers, transform):
    """Our score is set against the best peer that has the same transform, in every table."""
    train, test = (pd.read_csv(DATA / f"jura_{part}.csv") for part in ("train", "test"))
    with warnings.catch_warnings(action="ignore", category=vl.VariolabWarning):
        law = vl.predict(train[["x", "y"]], train["cu"], test[["x", "y"]], transform=transform)
    rivals = peers.loc[transform, "jura_cu"].set_index("route")["crps"]
    ratio = law.crps(test["cu"]).mean() / rivals.min()
    tables = workflow.results / "tables/benchmarks"

    suffix = {"none": "", "auto": ", with transform: auto"}[transform]
    relative = pd.read_csv(tables / "relative_crps.csv", index_col="Route")["Jura Cu"]
    assert relative[f"variolab auto{suffix}"] == pytest.approx(ratio, rel=1e-6)
    assert list(relative[rivals.index + suffix]) == pytest.approx(list(rivals / rivals.min()))

    terms = {"none": "Neither transforms", "auto": "Both use our transform"}[transform]
    verdicts = pd.read_csv(tables / "verdicts.csv", index_col=["Terms", "Data"])
    assert verdicts.loc[(terms, "Jura Cu"), "Best other route"] == rivals.idxmin()
    assert verdicts.loc[(terms, "Jura Cu"), "Ours over its"] == pytest.approx(ratio, rel=1e-6)
    ratios, words = verdicts["Ours over its"], verdicts["Verdict"]
    assert list(words == "we win") == list(ratios <= 0.98)
    assert list(words == "we lose") == list(ratios >= 1.02)


def check_medians(workflow, peers):
    """The median over the five test sets is the third of their ratios."""
    tables = workflow.results / "tables/benchmarks"
    ours = pd.read_csv(tables / "verdicts.csv").query("Terms == 'Neither transforms'")["Our CRPS"]
    sets = ["sic2004_routine", "jura_cd", "jura_co", "jura_cr", "jura_cu"]
    theirs = peers.loc["none"].xs("pykrige", level="peer").loc[sets, "crps"]
    ratios = sorted(ours.to_numpy()[:5] / theirs.to_numpy())
    table = pd.read_csv(tables / "equal_terms.csv", index_col=["Data", "Peer"])
    median = table.loc[("Five test sets", "PyKrige, its default"), "Median, transform: none"]
    assert median == pytest.approx(ratios[2])


def check_equal_terms(workflow, peers):
    """With two surveys, the standard error of their mean is half their difference."""
    ours = workflow.metrics().query("estimator == 'predict_auto' and metric == 'crps'")
    logs = [
        np.log(ours.query(f"scenario == 'benchmarks_{data}'")["value"]).mean()
        - np.log(peers.loc["auto", data, "gstat"]["crps"]).mean()
        for data in ("survey_oxford", "survey_pcb")
    ]
    table = pd.read_csv(workflow.results / "tables/benchmarks/equal_terms.csv")
    row = table[table["Peer"] == "gstat, as automap"].iloc[0]
    ratio = np.exp(np.mean(logs))
    assert row["Both use our transform"] == pytest.approx(ratio)
    assert row["Both use our transform se"] == pytest.approx(ratio * np.ptp(logs) / 2)
