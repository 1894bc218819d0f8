"""The bootstrap's fields have the data's known errors."""

import numpy as np
import pandas as pd
from support import sample

from variolab.cli import main
from variolab.store.answers import read_answers


def test_known_errors_widen_the_band_and_stay_out_of_its_nugget(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    coords, [field] = sample(120)
    values = field + np.random.default_rng(0).normal(0, 1, 120)
    table = pd.DataFrame({"x": coords[:, 0], "y": coords[:, 1], "z": values, "v": 1.0})
    table.to_csv("noisy.csv", index=False)
    options = "--value z --error-variance v --method reml --model exponential --bootstrap 30"
    main(["fit", "noisy.csv", *options.split(), "--folds", "0", "--out", "out"])
    [path] = (tmp_path / "out" / "fits").glob("*.parquet")
    fit, *refits = (outcome.model for outcome in read_answers(path))
    near = np.array([refit.semivariogram(0.3) for refit in refits])
    assert abs(near.mean() - fit.semivariogram(0.3)) < 0.15
    # Even if the field were known, errors of variance 1 would leave their variance this uncertain.
    assert near.std() > 0.7 * np.sqrt(2 / 120)
