"""The regression and the period of a data set."""

from typing import Any

import numpy as np

from variolab.exploratory.periods import AGREEMENT
from variolab.models.base import Model
from variolab.regression.coefficients import Regression
from variolab.report import style
from variolab.report.content import Cell, Entry, Figure, Table
from variolab.report.dataset.view import View


def regression_table(
    view: View, label: str, result: Regression, heading: str = "", remark: str = ""
) -> Table:
    test = result.wald()
    options = view.dataset.estimators[label].parsed()
    caveat = (
        "The intervals also allow for the variogram being unknown."
        if options.integrates_over_variograms
        else "Under strong correlation such intervals cover less often than they claim."
    )
    columns = np.column_stack([result.coef, result.se, result.intervals])
    return Table(
        view.caption(
            f"{heading or f'Regression of {view.data.label}'}, with standard errors that "
            f"allow for correlation. The Wald statistic for all slopes is {test.statistic:.1f} on "
            f"{test.df} degrees of freedom (p = {test.p_value:.2g}). {caveat} {remark}".strip()
        ),
        ["Term", "Coefficient", "Standard error", f"{100 * result.level:g}% interval from", "to"],
        [[name, *map(Cell, row)] for name, row in zip(result.names, columns, strict=True)],
    )


def period_row(view: View, label: str) -> list[Entry]:
    outcome = view.analyses[label].outcome
    if outcome.model is None:
        return ["", "", "", f"failed: {outcome.error}"]
    details = outcome.model.details
    others = np.array(details.get("resampled_periods", []))
    others = others[~np.isnan(others)]
    spread = "{:.3g} to {:.3g}".format(*np.percentile(others, [10, 90])) if len(others) else ""
    verdict = "stable" if "stability" in details else "not checked"
    return [
        Cell(details["period"]),
        Cell(details.get("stability", np.nan), style=".0%"),
        spread,
        "; ".join(outcome.warnings) or verdict,
    ]


PERIOD_COLUMNS = ["Pseudo-period", "Stability", "Middle 80% of resamples", "Verdict"]
STABILITY = (
    f"Stability is the share of estimates within {AGREEMENT:.0%} of it when the bins change and a "
    "fifth of the epochs are dropped."
)


def period_table(view: View, label: str) -> Table:
    unit = f", in {view.data.legend.unit}" if view.data.legend.unit else ""
    text = f"The pseudo-period of {view.data.label}{unit}. {STABILITY}"
    return Table(view.caption(text), PERIOD_COLUMNS, [period_row(view, label)])


def draw_period(panel: Any, fit: Model) -> None:
    details = fit.details
    lags = details["max_lag"] * np.linspace(1e-6, 1, 600)
    panel.plot(details["lag"], details["empirical"], label="Empirical", **style.POINTS)
    panel.plot(lags, fit.semivariogram(lags), color=style.BLUE, label="Fourier-Bessel fit")
    period = details["period"]
    if not np.isnan(period):
        panel.axvline(period, color=style.VERMILION, linestyle="--", label=f"Period {period:.3g}")
    panel.set(xlabel="Lag", ylabel="Semivariance γ", xlim=(0, lags[-1]))
    panel.set_ylim(0, 1.3 * panel.get_ylim()[1])
    panel.legend(loc="upper right", ncols=2, frameon=True, edgecolor="none", framealpha=1)


def period_figure(view: View, fit: Model) -> Figure:
    figure, [panel] = style.panels()
    draw_period(panel, fit)
    return Figure(view.caption("The semivariogram whose first clear dip is the period."), figure)
