"""A table as Markdown, LaTeX and CSV. Labels stay text in each."""

import csv
import io
import math
import re

from variolab.report.exhibits import Cell, Table

_ROWS_ON_A_PAGE = 36
_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "–": "--",
    "°": r"\textdegree{}",
    "′": "$'$",
    "½": "$1/2$",
    "−": "$-$",
    "√": r"$\surd$",
}
_SYMBOLS = (
    "αalpha βbeta γgamma κkappa λlambda νnu πpi ρrho σsigma φphi ωomega ΓGamma ΩOmega ×times "
    "·cdot ≤le ≥ge ∞infty ±pm ∫int"
)
_LATEX |= {word[0]: f"$\\{word[1:]}$" for word in _SYMBOLS.split()}
_SUPER, _SUB = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "₀₁₂₃₄₅₆₇₈₉"
_DIGITS = str.maketrans(_SUPER + _SUB, "0123456789-0123456789")


def markdown(table: Table) -> str:
    def escaped(text: object) -> str:
        # An underscore inside a word is no markup.
        return re.sub(r"[\\`*<>&|$\[\]]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", _line(text))

    rows = [[escaped(entry) for entry in row] for row in [table.columns, *table.rows]]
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
    return escaped(table.caption) + "\n\n" + "".join(f"| {line} |\n" for line in lines)


def latex(table: Table) -> str:
    """A table that needs the booktabs package, and longtable too if it would overflow a page."""

    def escaped(text: object) -> str:
        plain = "".join(_LATEX.get(char, char) for char in _line(text))
        for scripts, sign in ((_SUPER, "^"), (_SUB, "_")):
            for run in sorted(set(re.findall(f"[{scripts}]+", plain)), key=len, reverse=True):
                plain = plain.replace(run, f"${{}}{sign}{{{run.translate(_DIGITS)}}}$")
        return plain

    head, *body = (" & ".join(map(escaped, row)) + r" \\" for row in [table.columns, *table.rows])
    alignment = "".join("r" if right else "l" for right in table.numeric)
    caption, heading = rf"\caption{{{escaped(table.caption)}}}", [r"\toprule", head, r"\midrule"]
    if len(body) > _ROWS_ON_A_PAGE:
        opening = [rf"\begin{{longtable}}{{{alignment}}}", caption + r" \\", *heading]
        opening += [r"\endfirsthead", *heading, r"\endhead"]
        closing = [r"\end{longtable}"]
    else:
        opening = [
            r"\begin{table}",
            r"\centering",
            caption,
            rf"\begin{{tabular}}{{{alignment}}}",
            *heading,
        ]
        closing = [r"\end{tabular}", r"\end{table}"]
    lines = [*opening, *body, r"\bottomrule", *closing]
    return "\n".join(lines) + "\n"


def delimited(table: Table) -> str:
    """Unrounded, with a column of its own for each standard error and each other spread."""
    columns: list[list[object]] = []
    for j, name in enumerate(table.columns):
        entries = [row[j] for row in table.rows]
        columns.append([name, *(e.value if isinstance(e, Cell) else e for e in entries)])
        for key, suffix in (("se", "se"), ("beside", "spread"), ("failures", "failures")):
            extras = [getattr(e, key) if isinstance(e, Cell) else None for e in entries]
            if any(extras):
                columns.append([f"{name} {suffix}", *extras])
    return csv_text([list(row) for row in zip(*columns, strict=True)])


def csv_text(rows: list[list[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(csv_field, row) for row in rows)
    return text.getvalue()


def csv_field(entry: object) -> object:
    """NaN is left empty, and text that a spreadsheet would run as a formula gets an apostrophe."""
    if isinstance(entry, float):
        return "" if math.isnan(entry) else float(entry)
    formula = isinstance(entry, str) and re.match(r"\s*([=+@]|-(?![\d.]+$))", entry)
    return f"'{entry}" if formula else entry


def _line(text: object) -> str:
    return " ".join(str(text).split())


FORMATS = {"md": markdown, "tex": latex, "csv": delimited}
