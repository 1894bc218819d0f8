"""Real data: our predictions of each test set, beside the recorded scores of other packages."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from variolab.analysis.ranking import Analysis
from variolab.report import style
from variolab.report.content import BY_ERROR, Cell, Entry, Figure, Table
from variolab.report.equal_terms import equal_terms as equal_terms
from variolab.report.equal_terms import on_equal_terms as on_equal_terms
from variolab.report.equal_terms import recorded
from variolab.report.equal_terms import surveys as surveys
from variolab.store import paths
from variolab.store.results import Results

_SETS = {
    "sic2004_routine": "SIC2004",
    "jura_cd": "Jura Cd",
    "jura_co": "Jura Co",
    "jura_cr": "Jura Cr",
    "jura_cu": "Jura Cu",
    "sic2004_joker": "SIC2004 with a release",
}
# The last set has a few huge values, and would swamp any mean.
_AVERAGED = list(_SETS)[:-1]
_TRANSFORMED = "auto, with transform: auto"
_RECORDED = (
    "The other packages' scores are recorded ones, made without a transform. Each set is one split "
    "of the data, so small gaps are noise."
)


def _analyses(results: Results) -> Iterator[tuple[str, str, Analysis]]:
    """Each of our routes on each set."""
    for kind in ("transformed", "plain"):
        for data in _SETS:
            name = f"benchmarks_{kind}_{data}"
            folder = results.located(paths.DATASET.format(dataset=name))
            for label in results.datasets[name].estimators:
                route = _TRANSFORMED if kind == "transformed" else label
                yield route, data, Analysis.read(folder, label)


@cache
def _scores(results: Results) -> pd.DataFrame:
    """A row for each route and set, ours first."""
    ours = [
        {
            "route": f"variolab {route}",
            "source": "this run",
            "data": data,
            "crps": Cell.mean(analysis.values("test.crps")).value,
            "rmse": math.sqrt(Cell.mean(analysis.values("test.square")).value),
            "cvg": Cell.mean(analysis.values("test.covered")).value,
        }
        for route, data, analysis in _analyses(results)
    ]
    theirs = recorded(results).query("transform == 'none'").assign(source="recorded")
    return pd.concat([pd.DataFrame(ours), theirs], ignore_index=True)


def _wide(results: Results, score: str) -> pd.DataFrame:
    wide = _scores(results).pivot_table(score, ["route", "source"], "data", dropna=True, sort=False)
    return wide.reindex(columns=list(_SETS))


def _relative(results: Results, score: str) -> pd.DataFrame:
    wide = _wide(results, score)
    relative = wide / wide.xs("recorded", level="source").min()
    return relative.assign(mean=relative[_AVERAGED].mean(axis=1, skipna=False)).sort_values("mean")


def _table(caption: str, wide: pd.DataFrame, shown: str) -> Table:
    rows: list[list[Entry]] = [
        [*names, *(Cell(value, style=shown) for value in row)] for names, row in wide.iterrows()
    ]
    headings = [_SETS.get(name, "Mean of the first five") for name in wide]
    return Table(f"{caption} {_RECORDED}", ["Route", "Scores", *headings], rows)


def relative_crps(results: Results) -> Table:
    caption = "CRPS on the test sites, over that of the best other package. Above 1, that one wins."
    return _table(caption, _relative(results, "crps"), ".3f")


def relative_rmse(results: Results) -> Table:
    caption = "RMSE on the test sites, over that of the best other package. Above 1, that one wins."
    return _table(caption, _relative(results, "rmse"), ".3f")


def coverage(results: Results) -> Table:
    return _table("How often 95% intervals hold the test values.", _wide(results, "cvg"), ".0%")


def _verdict(ratio: float) -> str:
    if math.isnan(ratio):
        return "failed"
    return "level, within 2%" if abs(ratio - 1) < 0.02 else "we win" if ratio < 1 else "we lose"


def verdicts(results: Results) -> Table:
    peers = _wide(results, "crps").xs("recorded", level="source")
    rows: list[list[Entry]] = []
    for route, data, analysis in _analyses(results):
        if route == _TRANSFORMED:
            ours, best = Cell.mean(analysis.values("test.crps"), style=BY_ERROR), peers[data].min()
            theirs = [peers[data].idxmin(), Cell(best, style=".4g")]
            verdict = _verdict(ours.value / best)
            rows.append([_SETS[data], analysis.transform, ours, *theirs, verdict])
    return Table(
        f"The CRPS of {_TRANSFORMED}, and the lowest of another package. The standard error is "
        f"over the test sites; a paired difference would have a smaller one. {_RECORDED}",
        ["Data", "Transform chosen", "Our CRPS", "Best other route", "Its CRPS", "Verdict"],
        rows,
    )


def against_peers(results: Results) -> Figure:
    relative = _relative(results, "crps")
    figure, [panel] = style.panels(height=4, width=style.PAGE_WIDTH)
    rows = np.arange(len(relative))
    for k, data in enumerate(_AVERAGED):
        look = {"color": style.COLOURS[k], "marker": "osD^v"[k], "markersize": 4}
        panel.plot(relative[data], rows, linestyle="none", label=_SETS[data], **look)
    panel.plot(relative["mean"], rows, "|", color="black", markersize=14, mew=2, label="Mean")
    panel.axvline(1, color=style.GREY, linewidth=0.7, zorder=0)
    names = [route + " (recorded)" * (source == "recorded") for route, source in relative.index]
    panel.set_yticks(rows, names)
    panel.set(xlabel="CRPS over that of the best other package", ylim=(len(rows) - 0.5, -0.5))
    panel.grid(axis="y", linewidth=0.3)
    figure.legend(loc="outside lower center", ncols=6)
    return Figure(f"Prediction on five real test sets; lower is better. {_RECORDED}", figure)
