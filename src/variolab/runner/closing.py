"""The last lines of a run: what went wrong, how the scorecard stands, and where the report is."""

import csv
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from variolab.analysis.checks import Checks
from variolab.errors import InputError
from variolab.runner.commands import function_of
from variolab.store import paths
from variolab.store.problems import FAILURE, WARNING, Count, Problem, Tally

# These keep the lines on one screen, however large the study is.
_MAX_ENTRIES = 8
_MAX_SCENARIOS = 4
_MAX_WIDTH = 120


def closing_lines(dag: Any) -> list[str]:
    """Report on every result that is up to date, whether this run made it or an earlier one."""
    left = set(dag.needrun_jobs())
    if not any(map(function_of, dag.jobs)):
        return []
    jobs = [job for job in dag.jobs if job not in left]
    outputs = {str(path) for job in jobs for path in job.output}
    tally = Tally()
    lines = [f"The run stopped with {len(left)} jobs to go. So far:"] if left else []
    for job in jobs:
        try:
            _add(tally, job)
        except InputError as error:
            lines.append(f"variolab: {error}")
    lines += problem_lines(tally.counts())
    if paths.SCORECARD in outputs:
        lines.append(f"Scorecard: {_verdicts()}")
    if paths.REPORT in outputs:
        return [*lines, f"Report: {Path(paths.REPORT).absolute()}"]
    return [*lines, f"Results: {Path('results').absolute()} (this run did not make the report)"]


def _verdicts() -> str:
    with Path(paths.SCORECARD).open(encoding="utf-8") as file:
        cells = Counter(row["verdict"] for row in csv.DictReader(file))
    if not cells:
        return "no published values in this run"
    return f"{cells['match']} match, {cells['close']} close, {cells['differs']} differ"


def _add(tally: Tally, job: Any) -> None:
    names, output = job.wildcards, job.output
    match function_of(job):
        case "stages.fit:fit_batch":
            tally.add_fits(names.scenario, names.estimator, output[0])
        case "stages.score:score_batch":
            tally.add_scores(names.scenario, output[0])
        case "analysis.fits:analyse_job":
            tally.add_fits(f"data set {names.dataset}", names.estimator, output[0])
            tally.add_scores(f"data set {names.dataset}", output[1])
        case "analysis.finish:finish_job":
            messages = Checks.read(Path(output[0]).parent).warnings
            problems = (Problem("data", "checks", k, WARNING, m) for k, m in enumerate(messages))
            tally.add(f"data set {names.dataset}", problems)


def problem_lines(counts: Sequence[Count]) -> list[str]:
    """Return two lines for each estimator and step, the worst first.

    The failures come after the warnings, so that they stay in view.
    """
    lines = []
    for kind, heading in ((WARNING, "Warnings"), (FAILURE, "Failures")):
        groups = defaultdict(list)
        for count in sorted(counts, key=lambda count: -count.affected):
            if count.kind == kind:
                groups[count.estimator, count.step].append(count)
        entries = sorted(groups.values(), key=lambda g: (g[0].step != "fit", -_affected(g)))
        lines.append(f"{heading}:" if entries else f"{heading}: none")
        lines += [line for group in entries[:_MAX_ENTRIES] for line in _entry(group)]
        if rest := entries[_MAX_ENTRIES:]:
            others = ", ".join(f"{g[0].estimator}, {g[0].step} ({_affected(g)})" for g in rest)
            lines.append(f"  also {others}")
    return lines


def _affected(group: Sequence[Count]) -> int:
    return sum(count.affected for count in group)


def _entry(group: Sequence[Count]) -> Iterator[str]:
    places = [
        f"{c.affected}{f' of {c.replicates}' if c.replicates else ''} in {c.scenario}"
        for c in group[:_MAX_SCENARIOS]
    ]
    if rest := group[_MAX_SCENARIOS:]:
        places.append(f"{_affected(rest)} in {len(rest)} more (see {paths.PROBLEMS})")
    yield f"  {group[0].estimator}, {group[0].step}: {', '.join(places)}"
    message = " ".join(group[0].message.split())
    yield "    " + (message if len(message) <= _MAX_WIDTH else message[: _MAX_WIDTH - 3] + "...")
