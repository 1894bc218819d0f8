"""What is typed in YAML arrives as the text or the number that was meant."""

from contextlib import suppress

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import variolab as vl
from variolab.config.files import parse_yaml, read_yaml, yaml_text
from variolab.config.schema import DatasetEntry
from variolab.config.sweeps import expand

NAMES = "010 08 1.10 1e3 1_000 0x1F 0x_ +1 .5 12:30 2020-01-01 2020-13-45 NO on True true .inf ="
SCENARIO = """
scenarios:
  s:
    truth: {model: exponential, range: RANGE}
    sites: {layout: grid, shape: [5, 5], spacing: SPACING}
    estimators: [wls]
"""


@pytest.mark.parametrize("name", NAMES.split())
def test_text_stays_as_it_was_typed(name):
    keys = ["path", "sheet", "realization", "stand_in_for"]
    lists = ["coords", "value", "covariates", "missing", "estimators"]
    text = "".join(f"{key}: {name}\n" for key in keys + lists[:2])
    text += "".join(f"{key}:\n- {name}\n" for key in lists[2:])
    entry = DatasetEntry.parse(parse_yaml(f"{text}kriging:\n  targets: {name}"))
    assert {getattr(entry, key) for key in keys} | {entry.kriging.targets} == {name}
    assert [getattr(entry, key) for key in lists] == [[name]] * len(lists)


def test_names_of_estimators_and_metrics_stay_as_they_were_typed(plan):
    text = SCENARIO.replace("RANGE", "1").replace("SPACING", "1").replace("wls", "1.10, 1.1, no")
    text += "    metrics: 010\nmetrics: {010: {metric: ise}}\n"
    text += "estimators: {1.10: &a {method: wls}, 1.1: *a, no: {<<: *a, nugget: no}}"
    scenario = plan(text).scenarios["s"]
    assert [*scenario.estimators, *scenario.metrics] == ["1.10", "1.1", "no", "010"]
    assert scenario.estimators["no"].options["nugget"] is False


@pytest.mark.parametrize(
    ("typed", "number"),
    [("010", 10), ("09", 9), ("1_000", 1000), ("0x10", 16), ("1.50", 1.5), (".5e1", 5), ("+2", 2)],
)
def test_numbers_are_decimal(plan, tmp_path, typed, number):
    module = f"own_{tmp_path.name}"
    (tmp_path / f"{module}.py").write_text("def f(coords, values, k, flags): pass")
    text = SCENARIO.replace("RANGE", typed).replace("SPACING", typed).replace("wls", "own")
    text += f"estimators: {{own: {{method: '{module}:f', k: {typed}, flags: [off, 12:30]}}}}"
    scenario = plan(text).scenarios["s"]
    options = scenario.estimators["own"].options
    assert scenario.source.model.range == scenario.source.sites.spacing == options["k"] == number
    assert options["flags"] == [False, "12:30"]


@pytest.mark.parametrize("typed", ["12:30", "2020-01-01", "2020-13-45", "yes", "0x_", "1e999"])
@pytest.mark.parametrize("key", ["RANGE", "SPACING"])
def test_what_is_no_number_is_refused(plan, key, typed):
    with pytest.raises(vl.InputError, match=f"scenarios.s.*{key.lower()}"):
        plan(SCENARIO.replace(key, typed).replace("RANGE", "1").replace("SPACING", "1"))


def test_a_sweep_names_scenarios_as_yaml_1_1_prints_their_values():
    text = "sweep: {k: [1.50, 2.0, 3., 1e-3, 1.0e-4, 0.00001, 1_000, 007, 08, yes, ~, [1.0, 2]]}"
    names = list(expand("s", parse_yaml(text)))
    assert names == list(expand("s", yaml.safe_load(text)))
    assert names[:5] == ["s_k-1.5", "s_k-2.0", "s_k-3.0", "s_k-1e-3", "s_k-0.0001"]


def test_snakemake_is_given_a_text_that_it_can_read(tmp_path):
    path = tmp_path / "config.yaml"
    path.write_text("é: &a {2020-13-45: [0x_, =, 1.10]}\nb: {<<: *a, c: 2020-02-30}", "utf-8")
    copied = {"2020-13-45": ["0x_", "=", 1.1]}
    assert yaml.safe_load(yaml_text(path)) == {"é": copied, "b": copied | {"c": "2020-02-30"}}
    assert parse_yaml(yaml_text(path)) == read_yaml(path)


PIECES = [*"0189_.:-+exb =<[]{},?\n", "&a ", "*a", "<<: ", "2020-13-01", "no", ".nan"]
PIECES += [f"!!{tag} " for tag in ("int", "float", "bool", "map", "seq", "set", "timestamp")]


@settings(max_examples=100)
@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join))
def test_no_text_gives_a_traceback(text):
    with suppress(vl.InputError):
        entry = DatasetEntry.parse(parse_yaml(f"path: a\ncoords: x\nvalue: {text}"))
        assert all(type(name) is str for name in entry.value)
