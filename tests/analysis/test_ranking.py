from types import SimpleNamespace

import numpy as np
import pytest

import variolab as vl
from variolab.analysis.ranking import Analysis, preferred

METHODS = {"rival": SimpleNamespace(name="wls"), "auto": SimpleNamespace(name="auto")}
DATASET = SimpleNamespace(estimators=METHODS, variograms=list(METHODS))
# Sites differ far more than estimators do, so only a paired test can tell these apart.
SQUARES = np.linspace(1, 100, 100)
NOISE = np.resize([-1, 1], 100)  # its mean has a standard error of 0.1005


def analysis(squares, fitted=True):
    rows = [{"metric": "squared_error", "replicate": 0, "value": x, "error": None} for x in squares]
    return Analysis(SimpleNamespace(model=vl.model("wave") if fitted else None), [], rows, [])


@pytest.mark.parametrize(("gain", "expected"), [(0.19, "auto"), (0.21, "rival")])
def test_auto_yields_to_a_lead_of_two_paired_standard_errors(gain, expected):
    ranked = {"rival": analysis(SQUARES + NOISE - gain), "auto": analysis(SQUARES)}
    assert preferred(DATASET, ranked) == expected


@pytest.mark.parametrize("fitted", [False, True])
def test_auto_yields_if_its_fit_or_its_validation_failed(fitted):
    assert preferred(DATASET, {"rival": analysis(SQUARES), "auto": analysis([], fitted)}) == "rival"


def test_without_validation_auto_makes_the_map():
    assert preferred(DATASET, {"rival": analysis([]), "auto": analysis([])}) == "auto"
