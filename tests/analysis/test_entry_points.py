"""Python, the command and a data set give the same predictions and scores."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from workflows import InProcess

import variolab as vl
from variolab.cli import main

EXPONENTIAL = {"method": "wls", "model": "exponential"}
# The number of sites, the estimator, and the other options.
CASES = {
    "plain": (60, EXPONENTIAL, {}),
    "mean": (60, {"method": "reml", "model": "exponential", "mean": 0}, {}),
    "neighbours": (60, EXPONENTIAL, {"neighbours": 5}),
    "transform": (60, {"method": "auto"}, {"transform": "auto"}),
    "covariates": (60, EXPONENTIAL, {"covariates": "w", "transform": "log", "neighbours": 20}),
    "noise": (60, EXPONENTIAL, {"measurement_error": 0.2, "transform": "sqrt"}),
    "likelihood": (60, {"method": "ml", "model": "exponential", "neighbours": 4}, {}),
    "bounds": (60, EXPONENTIAL, {"bounds": [0, 40], "local_variance": False}),
    "medium": (3100, EXPONENTIAL, {"transform": "log"}),
    "large": (6200, EXPONENTIAL, {"transform": "log"}),
}
FOLDS, TARGETS = 3, 30
COLUMNS = ["mean", "sd", "median", "lower", "upper", "variance"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds each case's files, and the results of all of them as data sets."""
    folder, rng = tmp_path_factory.mktemp("entry_points"), np.random.default_rng(0)
    datasets = {}
    for name, (count, _, options) in CASES.items():
        table = pd.DataFrame(rng.random((count + TARGETS, 3)), columns=["x", "y", "w"])
        noise = rng.normal(0, 0.3, len(table))
        table["z"] = np.exp(np.sin(6 * table["x"]) + np.cos(5 * table["y"]) + table["w"] + noise)
        table.loc[7, "z"] = np.nan
        table[:count].to_parquet(folder / f"{name}.parquet")
        table[count:].to_parquet(folder / f"{name}_new.parquet")
        keys = {"path": f"{name}.parquet", "test": f"{name}_new.parquet", "value": "z", **options}
        keys["kriging"] = {"targets": keys["test"], "neighbours": keys.pop("neighbours", None)}
        datasets[name] = keys | {"folds": FOLDS, "estimators": [name]}
    estimators = {name: estimator for name, (_, estimator, _) in CASES.items()}
    workflow = InProcess(folder).configure(estimators=estimators, datasets=datasets)
    workflow.run(*(f"results/datasets/{name}/kriging.parquet" for name in CASES))
    return folder


def in_python(name):
    _, estimator, options = CASES[name]
    data, new = (pd.read_parquet(f"{name}{part}.parquet") for part in ("", "_new"))
    arguments = {
        "likelihood_neighbours" if k == "neighbours" else k: x for k, x in estimator.items()
    }
    arguments |= options
    drift = None
    if "covariates" in options:
        arguments["covariates"], drift = data["w"], new["w"]
    predictor = vl.Predictor(data[["x", "y"]], data["z"], **arguments)
    return predictor, predictor.predict(new[["x", "y"]], drift), new["z"].to_numpy()


def by_command(name):
    _, estimator, options = CASES[name]
    new = f"{name}_new.parquet"
    command = f"fit {name}.parquet --value z --folds {FOLDS} --test {new} --targets {new}"
    for key, value in estimator.items():
        command += f" --{key} {value}" if key in ("method", "model") else f" --set {key}={value}"
    for key, value in options.items():
        flag, words = key.replace("_", "-"), " ".join(map(str, np.ravel(value)))
        command += f" --no-{flag}" if value is False else f" --{flag} {words}"
    assert main(command.split()) == 0


@pytest.mark.filterwarnings("ignore::variolab.VariolabWarning")
@pytest.mark.slow
def test_every_entry_point_gives_the_same_numbers(folder, monkeypatch):
    """It is one test, so that the workflow runs once."""
    monkeypatch.chdir(folder)
    for module in ("dataset.section", "render"):  # writing a section is slow
        monkeypatch.setattr(f"variolab.report.{module}.write_section", lambda *arguments: [])
    for name in CASES:
        predictor, prediction, observed = in_python(name)
        validation = predictor.cross_validate(FOLDS)
        expected = {
            "folds.square": validation.rmse**2,
            "folds.crps": validation.crps,
            "folds.covered": validation.coverage,
        }
        if name != "noise":  # whose test values have the noise that its map leaves out
            expected["test.square"] = np.mean((prediction.mean - observed) ** 2)
            expected["test.crps"] = prediction.crps(observed).mean()
        by_command(name)
        for results in (folder / f"{name}_fit", folder / "results" / "datasets" / name):
            kriged = pd.read_parquet(results / "kriging.parquet")
            for column in COLUMNS:
                assert_allclose(kriged[column], getattr(prediction, column), 1e-8, err_msg=name)
            [path] = [p for p in results.glob("scores/*") if p.stem != "regression"]
            scores = pd.read_parquet(path).groupby("metric")["value"].mean()
            assert_allclose(scores[list(expected)], list(expected.values()), 1e-8, err_msg=name)
