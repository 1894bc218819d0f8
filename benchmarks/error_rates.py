"""How often a ranking calls the true best method worse, on the arena's own skewed scores.

Run it where the arena has run. Each method's IPE is divided by its mean, so that all are equally
good and keep their skewness and their correlation. Rankings are then made of 30 resampled
replicates. Those in which one replicate makes over nine tenths of some method's variance are also
counted apart. A third of the resamples lack it, and no test can allow for what it never sees.
"""

from collections import defaultdict

import numpy as np
import pandas as pd

import variolab as vl
from variolab.metrics.monte_carlo import mean
from variolab.summaries.evidence import Direction
from variolab.summaries.quantities import Basis
from variolab.summaries.ranking import rank

REPLICATES = 30
# Each of the 22 scenarios gets so many rankings, for each number of methods.
RANKINGS = {2: 200, 5: 60, 18: 20}


def share_worse(scores: np.ndarray) -> float:
    bases = {}
    for method, own in enumerate(scores.T):
        rows = pd.DataFrame({"value": own})
        bases[str(method)] = Basis(lambda rows: mean(rows["value"]), rows, rows.index[:0], len(own))
    ranks = rank(bases, Direction("lowest"))
    return float(np.mean([one.verdict == "worse" for one in ranks.values()]))


rng = np.random.default_rng(1)
metrics = vl.load_results().metrics.query("metric == 'ipe'")
metrics = metrics[metrics["scenario"].str.match("arena_(grid|scattered)")]
for count, rankings in RANKINGS.items():
    found = defaultdict(list)
    for _, rows in metrics.groupby("scenario"):
        table = rows.pivot(index="replicate", columns="estimator", values="value").to_numpy()
        table = table / table.mean(axis=0)
        for _ in range(rankings):
            chosen = table[:, rng.choice(table.shape[1], count, replace=False)]
            share = share_worse(rng.choice(chosen, REPLICATES))
            squares = (chosen - 1) ** 2
            is_dominated = (squares.max(axis=0) > 0.9 * squares.sum(axis=0)).any()
            found["one replicate dominates" if is_dominated else "none dominates"].append(share)
            found["all"].append(share)
    for kind, shares in sorted(found.items()):
        rate = mean(shares)
        print(f"{count} methods, {kind}: {rate.value:.1%} ({rate.se:.1%}) of {rate.used} rankings")
