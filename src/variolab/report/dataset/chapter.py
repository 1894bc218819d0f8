"""Put together and write everything that is shown of a data set."""

from pathlib import Path
from typing import Any

from variolab.config.entries import Dataset
from variolab.datafiles.atomic import write_text
from variolab.datafiles.fits import save_fit
from variolab.errors import collected_warnings
from variolab.exploratory.diagnostics import check_isotropy, check_trend
from variolab.models.base import Model
from variolab.regression.coefficients import Regression
from variolab.report.dataset import figures, maps, procedures, scores, tables
from variolab.report.dataset.view import View
from variolab.report.exhibits import Chapter, stand_in
from variolab.report.render import write_chapter
from variolab.seeds import stream
from variolab.store import paths

# Cross-validated error²/variance outside this range makes the kriging variance useless.
_CALIBRATED = (0.5, 2.0)
_RECORD = ".written"


def render(view: View) -> Chapter:
    entry, data = view.dataset.entry, view.data
    chapter = Chapter(f"Data set {view.name}", [stand_in(entry.stand_in_for), _size(view)])
    doubts = list(view.warnings)  # about the data, whatever the estimator
    if view.fits:
        with collected_warnings() as findings:
            check_trend(data.sites, data.values)
            rng = stream(view.dataset.seed, "isotropy")
            directional = check_isotropy(data.sites, data.values, view.preferred, rng)
        doubts += findings
        chapter.tables["parameters"] = tables.parameters(view)
        chapter.figures["variogram"] = figures.variogram(view)
        if directional:
            chapter.figures["directions"] = figures.directions(view, directional)
        if entry.folds != 0:
            chapter.tables["cross_validation"] = tables.cross_validation(view)
            chapter.tables["scores"] = scores.scores(view, "folds")
        if entry.test:
            chapter.tables["test_scores"] = scores.scores(view, "test")
            doubts += {text: 0 for own in view.analyses.values() for text in own.test_warnings}
        if entry.splits:
            chapter.tables["splits"] = tables.splits(view)
    chapter.notes += doubts
    details = {label: fit.details for label, fit in view.fits.items()}
    chapter.findings = [
        f"{k}: {found['finding']}" for k, found in details.items() if "finding" in found
    ]
    for label, analysis in view.analyses.items():
        if (fit := analysis.outcome.model) and label not in view.fits:
            _add_procedure(chapter, view, label, fit)
        problems = analysis.problems
        if (
            not _CALIBRATED[0] <= (ratio := analysis.score("calibration")) <= _CALIBRATED[1]
            and ratio > 0
        ):
            problems.append(
                f"do not trust its kriging variance: squared errors are {ratio:.2g} times it"
            )
        chapter.notes += [f"{label}: {problem}" for problem in problems]
    for label, fit in view.fits.items():
        save_fit(fit, view.folder / "fits" / f"{label}.json")
    files, map_doubts = maps.add_map(chapter, view) if entry.kriging else ([], [])
    doubts += map_doubts
    if doubts:
        write_text(view.folder / paths.DATASET_WARNINGS, "\n".join(doubts) + "\n")
        files.append(paths.DATASET_WARNINGS)
    chapter.notes = [note for note in chapter.notes if note]
    files += [Path(path).name for path in write_chapter(chapter, view.folder, view.folder)]
    files += [f"{kind}/{label}.parquet" for label in view.analyses for kind in ("fits", "scores")]
    _remove_stale(files + [f"fits/{label}.json" for label in view.fits], view.folder)
    return chapter


def _remove_stale(written: list[str], folder: Path) -> None:
    """Delete what an earlier run wrote here and this one did not, and nothing else."""
    record = folder / _RECORD
    earlier = set(record.read_text("utf-8").splitlines()) if record.exists() else set()
    for path in [*folder.glob("*"), *folder.glob("*/*")] if earlier else []:
        if path.relative_to(folder).as_posix() in earlier.difference(written):
            path.unlink()
    write_text(record, "\n".join(written))


def _size(view: View) -> str:
    data = view.data
    repeated = f" in {len(data.values):,} realizations" * (len(data.values) > 1)
    label = view.data.label
    return f"{label} at {len(data.sites):,} sites{repeated}; {data.missing:,} missing."


def _add_procedure(chapter: Chapter, view: View, label: str, fit: Model) -> None:
    if regression := Regression.stored(view.data.sites, fit):
        chapter.tables[label] = procedures.regression_table(view, regression)
    else:
        chapter.tables[label] = procedures.period_table(view, label)
        chapter.figures[label] = procedures.period_figure(view, fit)


def render_dataset(job: dict[str, Any]) -> list[str]:
    """Returns the files that it wrote, since the data decide which those are."""
    view = View.stored(job["name"], Dataset.parse(job["dataset"]))
    render(view)
    names = [_RECORD, *(view.folder / _RECORD).read_text("utf-8").splitlines()]
    return [str(view.folder / name) for name in names if not name.endswith(".parquet")]
