"""Each published number beside ours. Published values never enter a result."""

import csv
import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from decimal import Decimal
from pathlib import Path
from typing import Any

from variolab.datafiles.atomic import write_text
from variolab.report.content import Cell, Table
from variolab.report.formats import csv_text, markdown

VERDICTS = ("match", "close", "differs")


@dataclass(frozen=True)
class Judgement:
    """The verdict on one cell. `published` and `published_se` keep the printed digits."""

    id: str
    published: str
    published_se: str
    ours: float
    ours_se: float | None
    z: float | None
    verdict: str
    note: str

    @property
    def printed(self) -> str:
        return self.published + (f" ({self.published_se})" if self.published_se else "")


def judge(row: Mapping[str, str], ours: Cell | None) -> Judgement:
    """Judge a cell. A match is within three combined standard errors and half the last digit."""
    ours = ours or Cell(math.nan)
    error = math.hypot(float(row["se"] or 0), ours.se or 0)
    difference = ours.value - float(row["value"])
    rounding = 0.5 * 10.0 ** int(Decimal(row["value"]).as_tuple().exponent)
    if abs(difference) <= 3 * error + rounding:
        verdict, note = "match", ""
    elif row.get("low") and float(row["low"]) <= ours.value <= float(row["high"]):
        verdict, note = "close", f"within [{row['low']}, {row['high']}]"
    else:
        cause = row.get("known_difference") or "unexplained"
        verdict = "differs"
        note = "not computed" if math.isnan(ours.value) else cause
    z = difference / error if error else None
    return Judgement(row["id"], row["value"], row["se"], ours.value, ours.se, z, verdict, note)


def judge_all(published: Iterable[str], contents: Iterable[str]) -> list[Judgement]:
    cells = {
        entry.id: entry
        for path in contents
        for table in json.loads(Path(path).read_text("utf-8"))["tables"].values()
        for row in Table.from_dict(table).rows
        for entry in row
        if isinstance(entry, Cell) and entry.id
    }
    return [
        judge(row, cells.get(row["id"]))
        for path in published
        for row in csv.DictReader(Path(path).read_text("utf-8").splitlines())
    ]


def judge_own(rows: Iterable[Mapping[str, str]], summary: str, performance: str) -> list[Judgement]:
    """Judge the `rows` of users' `published` files by the means and the performance measures."""
    cells = {}
    for path, names, value in [
        (performance, ["estimand", "measure"], "value"),
        (summary, ["metric"], "mean"),
    ]:
        with Path(path).open(encoding="utf-8", newline="") as file:
            for ours in csv.DictReader(file):
                key = ours["scenario"], ours["estimator"], ".".join(ours[name] for name in names)
                cells[key] = Cell(float(ours[value] or "nan"), float(ours["mcse"] or 0) or None)
    judgements = []
    for row in rows:
        key = row["scenario"], row["estimator"], row["metric"]
        name = ".".join([row["study"] or "config", *key])
        cell = cells.get(key)
        share = float(row["value"])
        if cell and row["trials"] and cell.value in (0, 1) and 0 < share < 1:
            # Such a proportion has no estimated error, so it takes that of the published one.
            cell = Cell(cell.value, math.sqrt(share * (1 - share) / int(row["trials"])))
        judgements.append(judge({**row, "id": name}, cell))
    return judgements


def counts(judgements: Sequence[Judgement]) -> Table:
    studies: dict[str, Counter[str]] = {}
    for judgement in judgements:
        studies.setdefault(judgement.id.split(".")[0], Counter())[judgement.verdict] += 1
    studies["all"] = Counter(judgement.verdict for judgement in judgements)
    return Table(
        "Published cells that this run reproduces. A cell matches within three combined standard "
        "errors plus rounding. It is close if it lies in a band of our own, set only where the "
        "paper's design or standard error is unpublished; that is a sanity check, not a test.",
        ["Study", *VERDICTS, "cells"],
        [
            [study, *(Cell(n, style=".0f") for n in [*(tally[v] for v in VERDICTS), tally.total()])]
            for study, tally in studies.items()
        ],
    )


def listing(caption: str, judgements: Iterable[Judgement]) -> Table:
    return Table(
        caption,
        ["Cell", "Published (se)", "Ours (se)", "z", "Verdict", "Note"],
        [
            [
                item.id,
                item.printed,
                Cell(item.ours, item.ours_se, style=".4g"),
                Cell(math.nan if item.z is None else item.z, style=".1f"),
                item.verdict,
                item.note,
            ]
            for item in judgements
        ],
    )


def write_scorecard(
    job: Mapping[str, Any],
    published: Iterable[str],
    summaries: Sequence[str],
    contents: Iterable[str],
    data: str,
    readable: str,
) -> None:
    judgements = judge_all(published, contents) + judge_own(job["own_published"], *summaries)
    header: list[object] = [item.name for item in fields(Judgement)]
    write_text(data, csv_text([header, *(list(astuple(item)) for item in judgements)]))
    tables = [
        counts(judgements),
        listing("Cells that differ.", (item for item in judgements if item.verdict == "differs")),
        listing("Every cell.", judgements),
    ]
    write_text(readable, "# Scorecard\n\n" + "\n".join(map(markdown, tables)))
