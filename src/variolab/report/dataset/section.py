"""Put together and write everything that is shown of a data set."""

import math
from typing import Any

from variolab.analysis.checks import Checks
from variolab.analysis.ranking import Analysis, preferred
from variolab.config.entries import Dataset
from variolab.models.base import Model
from variolab.report.content import Section, number, stand_in
from variolab.report.dataset import figures, maps, procedures, scores, tables
from variolab.report.dataset.view import View
from variolab.report.methods_section import of_dataset
from variolab.report.render import write_section

# Cross-validated error²/variance outside this range makes the kriging variance useless.
_CALIBRATED = (0.5, 2.0)


def section_of(view: View) -> Section:
    entry = view.dataset.entry
    checks = Checks.read(view.folder)
    design = f"There is {size_of(view)} {of_dataset(view.dataset)}"
    section = Section(f"Data set {view.name}", design=design, conclusions=_conclusions(view))
    notes = [stand_in(entry.stand_in_for), *checks.warnings]
    if view.fits:
        section.tables["parameters"] = tables.parameters(view)
        section.figures["variogram"] = figures.variogram(view)
        if checks.directional:
            section.figures["directions"] = figures.directions(view, checks.directional)
        if entry.folds != 0:
            section.tables["cross_validation"] = tables.cross_validation(view)
            section.tables["scores"] = scores.scores(view, "folds")
        if entry.test:
            section.tables["test_scores"] = scores.scores(view, "test")
        if entry.splits:
            section.tables["splits"] = tables.splits(view)
    for label, fit in view.fits.items():
        if "finding" in fit.details:
            section.findings.append(f"{label}: {fit.details['finding']}")
    for label, analysis in view.analyses.items():
        if analysis.outcome.model and label not in view.fits:
            _add_procedure(section, view, label, analysis.outcome.model)
        notes += [f"{label}: {problem}" for problem in _problems(analysis)]
    if entry.map:
        maps.add_map(section, view)
    section.findings += checks.advice
    section.notes = [note for note in notes if note]
    return section


def _problems(analysis: Analysis) -> list[str]:
    ratio = analysis.score("calibration")
    low, high = _CALIBRATED
    if 0 < ratio < low or ratio > high:
        doubt = f"do not trust its kriging variance: squared errors are {ratio:.2g} times it"
        return [*analysis.problems, doubt]
    return analysis.problems


def _conclusions(view: View) -> list[str]:
    """Say which estimator cross-validation favours, if it had a choice."""
    scored = [label for label in view.fits if not math.isnan(view.analyses[label].score("rmse"))]
    if len(scored) < 2:
        return []
    first, second = (f"{k}, at {number(view.analyses[k].score('rmse'), '.4g')}" for k in scored[:2])
    text = f"Cross-validated RMSE. The lowest is that of {first}, and the next that of {second}."
    chosen = preferred(view.dataset, view.analyses)
    if chosen != scored[0]:
        text += f" That is no clear gain over {chosen}, which is therefore preferred."
    return [text]


def size_of(view: View) -> str:
    data = view.data
    repeated = f" in {len(data.values):,} realizations" if len(data.values) > 1 else ""
    return f"{data.label} at {len(data.sites):,} sites{repeated}; {data.missing:,} missing."


def _add_procedure(section: Section, view: View, label: str, fit: Model) -> None:
    if view.dataset.estimators[label].name == "regress":
        section.tables[label] = procedures.regression_table(view, label, view.regression(label))
    else:
        section.tables[label] = procedures.period_table(view, label)
        section.figures[label] = procedures.period_figure(view, fit)


def render_dataset(job: dict[str, Any]) -> list[str]:
    """Write a data set's section. Return its files, since the data decide which those are."""
    view = View.stored(job["name"], Dataset.parse(job["dataset"]), job["looks"])
    return write_section(section_of(view), view.folder, view.folder)
