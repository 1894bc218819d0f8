"""Put together and write everything that is shown of a data set."""

from typing import Any

from variolab.analysis.checks import Checks
from variolab.analysis.ranking import Analysis
from variolab.config.entries import Dataset
from variolab.models.base import Model
from variolab.report.content import Section, stand_in
from variolab.report.dataset import figures, maps, procedures, scores, tables
from variolab.report.dataset.view import View
from variolab.report.render import write_section

# Cross-validated error²/variance outside this range makes the kriging variance useless.
_CALIBRATED = (0.5, 2.0)


def section_of(view: View) -> Section:
    entry = view.dataset.entry
    checks = Checks.read(view.folder)
    section = Section(f"Data set {view.name}")
    notes = [stand_in(entry.stand_in_for), _size(view), *checks.warnings]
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


def _size(view: View) -> str:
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
    view = View.stored(job["name"], Dataset.parse(job["dataset"]))
    return write_section(section_of(view), view.folder, view.folder)
