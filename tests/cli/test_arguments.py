import re

import pandas as pd
import pytest
from support import sample

import variolab as vl
from variolab.cli import main

FIT = "fit d.csv --coords x 010 --value 1.10 --model exponential --folds 0"


@pytest.fixture(autouse=True)
def table(elsewhere):
    coords, [values] = sample(20)
    values[:3] = -1e30, -999.9, -3.4028234663852886e38
    pd.DataFrame({"x": coords[:, 0], "010": coords[:, 1], "1.10": values}).to_csv("d.csv")


def test_negative_numbers_in_any_notation_are_values(capsys):
    assert main(f"{FIT} --missing -1e+30 -999,9 -.34E39 -inf --set max_lag=010".split()) == 0
    assert "1.10 at 17 sites; 3 missing" in capsys.readouterr().out
    assert vl.load_fit("d_fit/fits/wls_exponential.json").details["longest_lag"] == 10


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--set max_lag=12:30", "max_lag: .*'12:30'"),
        ("--set max_lag=2020-13-45", "max_lag: .*'2020-13-45'"),
        ("--set fixed={a", "--set fixed={a: .* not valid YAML"),
        ("--set max_lag", "KEY=VALUE"),
    ],
)
def test_a_bad_setting_is_named(capsys, flags, message):
    assert main(f"{FIT} {flags}".split()) == 1
    assert re.search(message, capsys.readouterr().err)
