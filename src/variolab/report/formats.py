"""A table as Markdown, LaTeX and CSV. Labels stay text in each."""

import re
from collections.abc import Mapping

from variolab.datafiles.csv_files import csv_text
from variolab.report.content import Cell, Entry, Table
from variolab.report.latex import CODEPOINT, as_latex

_MAX_ROWS_ON_A_PAGE = 36
_MARKDOWN_MARKS: dict[str | None, str] = {"best": "**%s**", "tied": "*%s*"}
_LATEX_MARKS: dict[str | None, str] = {"best": r"{\bfseries\boldmath %s}", "tied": r"\textit{%s}"}
# This matches the sign of a number or an exponent, but not the hyphen of a name such as range-1.
_MINUS = re.compile(r"(?:(?<![^\s(\[=])|(?<=\de))-(?=\.?\d)")


def as_markdown(text: object) -> str:
    """Return text that Markdown shows as it is. An underscore inside a word is no markup."""
    escaped = re.sub(r"[\\`*<>&|$\[\]]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", _line(text))
    return re.sub(r"^(?=#|[-+] )", r"\\", escaped)


def _marked(entry: Entry, text: str, marks: Mapping[str | None, str]) -> str:
    """Return the `text` of an entry, within the mark of its rank if it has one."""
    return marks.get(entry.rank, "%s") % text if isinstance(entry, Cell) else text


def markdown(table: Table) -> str:
    def escaped(entry: Entry) -> str:
        return _marked(entry, as_markdown(entry), _MARKDOWN_MARKS)

    rows = [[escaped(entry) for entry in row] for row in [table.columns, *table.printed]]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    layout = list(zip(widths, table.numeric, strict=True))
    rows.insert(1, ["-" * (width - 1) + (":" if right else "-") for width, right in layout])
    lines = (
        " | ".join(
            text.rjust(width) if right else text.ljust(width)
            for text, (width, right) in zip(row, layout, strict=True)
        )
        for row in rows
    )
    body = "".join(f"| {line} |\n" for line in lines)
    notes = "".join(f"\n{escaped(note)}\n" for note in table.notes)
    return f"{escaped(table.caption)}\n\n{body}{notes}"


def latex(table: Table) -> str:
    """Return LaTeX that needs booktabs, and longtable too if the table would overflow a page."""

    def escaped(entry: Entry) -> str:
        return _marked(entry, as_latex(_MINUS.sub("−", _line(entry))), _LATEX_MARKS)

    head, *body = (
        " & ".join(map(escaped, row)) + r" \\" for row in [table.columns, *table.printed]
    )
    alignment = "".join("r" if right else "l" for right in table.numeric)
    caption = rf"\caption{{{escaped(table.caption)}}}"
    heading = [r"\toprule", head, r"\midrule"]
    if table.label:
        key = re.sub(r"[^A-Za-z0-9.:_-]", "-", table.label)
        caption += rf"\label{{tab:{key}}}"
    notes = [rf"{escaped(note)}\par" for note in table.notes]
    if notes:
        notes = [r"\par\smallskip\noindent\begin{minipage}{\linewidth}\footnotesize", *notes]
        notes.append(r"\end{minipage}")
    if len(body) > _MAX_ROWS_ON_A_PAGE:
        opening = [rf"\begin{{longtable}}{{{alignment}}}", caption + r" \\", *heading]
        opening += [r"\endfirsthead", *heading, r"\endhead"]
        closing = [r"\end{longtable}", *notes]
    else:
        opening = [
            r"\begin{table}",
            r"\centering",
            caption,
            rf"\begin{{tabular}}{{{alignment}}}",
            *heading,
        ]
        closing = [r"\end{tabular}", *notes, r"\end{table}"]
    lines = [*opening, *body, r"\bottomrule", *closing]
    text = "\n".join(lines) + "\n"
    return f"{CODEPOINT}\n{text}" if r"\codepoint{" in text else text


def delimited(table: Table) -> str:
    """Return unrounded CSV, with a column for each error and spread, then counts and ranks."""
    columns: list[list[object]] = []
    counts: list[list[object]] = []
    ranks: list[list[object]] = []
    for j, name in sorted(enumerate(table.columns), key=lambda pair: pair[1] in table.added):
        entries = [row[j] for row in table.rows]
        columns.append([name, *(e.value if isinstance(e, Cell) else e for e in entries)])
        for key, suffix in (("se", "se"), ("beside", "spread"), ("failures", "failures")):
            extras = [getattr(e, key) if isinstance(e, Cell) else None for e in entries]
            if any(extras):
                columns.append([f"{name} {suffix}", *extras])
        intervals = [e.interval if isinstance(e, Cell) else None for e in entries]
        if any(intervals):
            for k, suffix in enumerate(["lower", "upper"]):
                columns.append([f"{name} {suffix}", *(x[k] if x else None for x in intervals)])
        used = [e.used if isinstance(e, Cell) else None for e in entries]
        # A data set's sites are not replicates, and its tables keep their released columns.
        if table.units != "sites" and any(count is not None for count in used):
            counts.append([f"{name} used", *used])
        verdicts = [e.rank if isinstance(e, Cell) else None for e in entries]
        if any(verdicts):
            ranks.append([f"{name} rank", *verdicts])
    return csv_text(zip(*columns, *counts, *ranks, strict=True))


def _line(text: object) -> str:
    return " ".join(str(text).split())


FORMATS = {"md": markdown, "tex": latex, "csv": delimited}
