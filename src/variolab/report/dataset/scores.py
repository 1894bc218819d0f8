"""A data set's predictions, scored in the data's units."""

import math

import numpy as np

from variolab.analysis.ranking import Analysis, preferred
from variolab.arrays import Array
from variolab.report.content import Cell, Entry, Table
from variolab.report.dataset.view import View

_WHERE = {"folds": "Cross-validated predictions", "test": "Predictions of the test file"}


def scores(view: View, part: str) -> Table:
    """Tabulate the scores of one `part` of the predictions, which is "folds" or "test"."""
    reference = preferred(view.dataset, view.analyses)
    heading = "Cross-validation" if part == "folds" else "Test file"
    return Table(
        view.caption(
            f"{_WHERE[part]}, in the units of {view.data.name}, whatever the transform. "
            "RMSE is that of the predictive mean. CRPS, the continuous ranked probability score, "
            "judges the whole predictive distribution; lower is better. Coverage is that of 95% "
            f"intervals. Differences from {reference} are paired by site. Standard errors treat "
            "the sites as independent."
        ),
        [heading, "RMSE (se)", "CRPS (se)", "Coverage", "RMSE difference", "CRPS difference"],
        [[k, *_row(view.analyses[k], view.analyses[reference], part)] for k in view.fits],
    )


def _row(own: Analysis, reference: Analysis, part: str) -> list[Entry]:
    errors, other_errors = (_root_terms(a.values(f"{part}.square")) for a in (own, reference))
    crps, other_crps = (analysis.values(f"{part}.crps") for analysis in (own, reference))
    coverage = Cell.mean(own.values(f"{part}.covered")).value
    cells: list[Entry] = [Cell.mean(x, style=".4g") for x in (errors, crps)]
    cells.append(Cell(coverage, style=".0%"))
    if own is reference or len(crps) != len(other_crps):
        return [*cells, Cell(math.nan), Cell(math.nan)]
    return cells + [Cell.mean(x, style=".2g") for x in (errors - other_errors, crps - other_crps)]


def _root_terms(squares: Array) -> Array:
    """Return terms whose mean is the root mean square, with the delta method's standard error."""
    if not squares.any():
        return squares
    root = np.sqrt(squares.mean())
    return (root + squares / root) / 2
