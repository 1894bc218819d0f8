"""The shipped studies, from config to report, with two replicates and cheaper settings."""

import pandas as pd
import pytest
import yaml
from support import Workflow, copy_of_checkout

from variolab.config.files import read_yaml

# What takes long and adds no path through the code.
CHEAPER = {
    "huang2011": {"datasets": {"huang2011_temperature": {"folds": 0}}},
    "im2007": {"estimators": {"spline_tail": {"knots": 4}, "rain_spline_tail": {"knots": 2}}},
}


@pytest.mark.parametrize("study", ["huang2011", "im2007", "kim2001", "genton2002", "arena"])
def test_a_study_renders_every_exhibit_and_every_published_cell(study, tmp_path):
    home = copy_of_checkout(tmp_path / "checkout")
    path = home / "config" / "studies" / f"{study}.yaml"
    content = read_yaml(path)
    for section, entries in CHEAPER.get(study, {}).items():
        for name, keys in entries.items():
            content[section][name] = content[section][name] | keys
    if study == "arena":
        for scenario in content["scenarios"].values():
            scenario["sweep"] = {"truth": {"model4": scenario["sweep"]["truth"]["model4"]}}
    path.write_text(yaml.safe_dump(content))

    workflow = Workflow(tmp_path / "work", home).configure(replicates=2)
    workflow.run(study)
    metrics, scorecard = workflow.metrics(), pd.read_csv(workflow.results / "scorecard.csv")
    assert metrics["scenario"].str.startswith(study).all()
    assert metrics["error"].isna().all()
    assert scorecard["ours"].notna().all()
    published = {"huang2011": 64, "im2007": 72, "kim2001": 150, "genton2002": 1, "arena": 0}
    assert len(scorecard) == published[study]
    for table in content["tables"]:
        assert (
            (workflow.results / "tables" / study / f"{table}.tex")
            .read_text()
            .replace("é", "e")
            .isascii()
        )
    page = (workflow.results / "report.html").read_text()
    assert page.count("<img") >= len(content["figures"])
    assert ("Stand-in data" in page) == (study != "arena")
