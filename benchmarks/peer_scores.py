"""Score the other packages on SIC2004 and Jura again, beside their recorded scores.

python peer_scores.py PEER_PYTHON [FILE.csv]
"""

import timing  # isort: skip

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from forecast_scores import normal_scores
from peer_runs import Absent, run_peer

DATA = Path(__file__).parents[1] / "config" / "data"


def scores(data, peer, folder):
    source, value = data.split("_")
    train, test = (pd.read_csv(DATA / f"{source}_{part}.csv") for part in ("train", "test"))
    program = ("Rscript", "r_peers.R") if peer == "gstat" else (sys.argv[1], "predictions.py")
    inputs = {"data": train[["x", "y", value]], "targets": test[["x", "y"]]}
    seconds, answer = run_peer(*program, peer, folder, **inputs)
    found = normal_scores(*np.reshape(answer, (2, -1)), test[value])
    return found | {"cpu": seconds, "version": (folder / "version.txt").read_text().strip()}


if __name__ == "__main__":
    rows = []
    timing.heading("Data", "Peer", "Version", "CRPS", "Recorded", "Ratio")
    for recorded in pd.read_csv(DATA / "peer_scores.csv").itertuples():
        which = {"data": recorded.data, "peer": recorded.peer}
        with tempfile.TemporaryDirectory() as scratch:
            try:
                rows.append(row := which | scores(*which.values(), Path(scratch)))
            except Absent:
                timing.row(*which.values(), "skipped: not installed", "", recorded.crps, "")
                continue
        figures = (
            f"{crps:.4f}" for crps in (row["crps"], recorded.crps, row["crps"] / recorded.crps)
        )
        timing.row(*which.values(), row["version"], *figures)
    if sys.argv[2:]:
        pd.DataFrame(rows).to_csv(sys.argv[2], index=False)
