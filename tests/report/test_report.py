import csv
import io
import math
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

from variolab.config.entries import PublishedValue
from variolab.metrics.monte_carlo import Statistic, median
from variolab.report import formats, style
from variolab.report.content import Cell, Table
from variolab.summaries.scorecard import judge

LABEL = "=<b> & a_b 5% $x^$"
TABLE = Table(LABEL, ["name", LABEL], [[LABEL, Cell(-1.23456, 0.012)]])
ROW = {"id": "a", "value": "5.30", "se": "0.3", "low": "", "high": "", "known_difference": ""}


@pytest.mark.parametrize(
    ("changes", "ours", "verdict", "note"),
    [
        ({}, Cell(5.3 + 1.504, 0.4), "match", ""),
        ({}, Cell(5.3 + 1.506, 0.4), "differs", "unexplained"),
        ({"value": "5.3", "se": ""}, Cell(5.34), "match", ""),
        (
            {"low": "4", "high": "9"},
            Cell(8.0, 0.1),
            "close",
            "no match, but within our band [4, 9]",
        ),
        ({"known_difference": "A typo."}, Cell(0.0, 0.1), "differs", "A typo."),
        ({}, Cell(math.nan), "differs", "not computed"),
    ],
)
def test_verdicts(changes, ours, verdict, note):
    judgement = judge(PublishedValue(**ROW | changes), ours)
    assert (judgement.verdict, judgement.note) == (verdict, note)


def test_a_mean_carries_its_error_and_its_failures():
    assert str(Cell.mean([1, 3, math.nan], style=".1f")) == "2.0 (1.0) [n = 2, 1 failed]"


def test_the_standard_error_of_a_normal_median(rng):
    assert median(rng.normal(size=40_000)).se == pytest.approx(np.sqrt(np.pi / 2) / 200, rel=0.2)


def test_labels_stay_text_in_markdown_latex_and_csv():
    assert r"=\<b\> \& a_b 5% \$x^\$" in formats.markdown(TABLE)
    assert r"=\textless{}b\textgreater{} \& a\_b 5\% \$x\textasciicircum{}\$" in formats.latex(
        TABLE
    )
    assert list(csv.reader(io.StringIO(formats.delimited(TABLE))))[1] == [
        f"'{LABEL}",
        "-1.23456",
        "0.012",
    ]


def test_latex_spells_out_symbols():
    text = formats.latex(Table("ISE(2γ) in 10⁻², t₅", ["σ²"], []))
    assert text.isascii()
    assert r"ISE(2$\gamma$) in 10${}^{-2}$, t${}_{5}$" in text


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("δ¹³C", r"$\delta$${}^{13}$C"),
        ("µg μg", r"$\mu$g $\mu$g"),
        ("Gévaudan, Tromsø", r"G\'{e}vaudan, Troms\o{}"),
        ("γ̂ λₖ", r"$\hat{\gamma}$ $\lambda$${}_{k}$"),
        ("雨", r"\codepoint{96E8}{{[}U+96E8{]}}"),
    ],
)
def test_latex_of_other_letters(label, expected):
    assert f"\\caption{{{expected}}}" in formats.latex(Table(label, ["a"], []))


@given(st.lists(st.integers(0, 0x2FFF).map(chr)).map("".join))
def test_any_label_becomes_ascii(label):
    assert formats.latex(Table(label, [label], [])).isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pdflatex_compiles_any_label(tmp_path):
    points = [*range(0x500), *range(0x1D2C, 0x2200), 0x96E8, 0xFB01, 0x1D6FE, 0x1F600]
    text = "".join(map(chr, points))
    rows = [[text[k : k + 30]] for k in range(0, len(text), 30)]
    (tmp_path / "a.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
        + formats.latex(Table("δ in µg/m³, 雨 é ą", ["γ̂"], rows))
        + r"\listoftables\end{document}"
    )
    command = ["pdflatex", "-draftmode", "-halt-on-error", "-interaction=nonstopmode", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]


DRAW = """
import sys
from variolab.report import style
import matplotlib

with style.contained():
    figure, [panel] = style.panels()
    panel.plot([1, 2], label="a_b")
    panel.legend()
    figure.savefig(sys.argv[1])
assert matplotlib.rcParams["text.usetex"] and matplotlib.rcParams["axes.spines.top"]
"""


def test_figures_and_the_users_settings_leave_each_other_alone(tmp_path):
    (tmp_path / "rc").write_text("text.usetex: True\naxes.facecolor: red\nsavefig.bbox: tight\n")
    own = {"MATPLOTLIBRC": str(tmp_path / "rc"), "MPLBACKEND": "of_a_notebook"}
    command = [sys.executable, "-c", DRAW, tmp_path / "theirs.png"]
    subprocess.run(command, env=os.environ | own, check=True)
    figure, [panel] = style.panels()
    panel.plot([1, 2], label="a_b")
    panel.legend()
    figure.savefig(tmp_path / "ours.png")
    assert (tmp_path / "ours.png").read_bytes() == (tmp_path / "theirs.png").read_bytes()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([(0.7981, 0.0093), (0.9981, 0.0235), (0.6407, 0.0064)], "0.9981 (0.0235)"),
        ([(150.2, 3.1), (15.02, 0.31), (0.0034, 0.0002)], "15.0200 (0.3100)"),
        ([(12.3, 1.1), (1234.5, 99), (1e-9, 1e-10)], "1234.5 (99.0)"),
    ],
)
def test_a_column_has_one_number_of_decimals_that_hides_no_error(cells, expected):
    table = Table("", ["x"], [[Cell.of(Statistic(*cell))] for cell in cells]).with_decimals()
    texts = [str(cell) for [cell] in table.rows]
    assert texts[1] == expected
    for text, (_, se) in zip(texts, cells, strict=True):
        assert float(text.strip(")").split("(")[1]) == pytest.approx(se, rel=0.5)


def test_nothing_that_makes_a_result_knows_of_published_values():
    sources = (ROOT / "src").rglob("*.py")
    in_code = re.compile(r'[._"]published|published[_"]')
    knowing = [path for path in sources if in_code.search(path.read_text())]
    others = {path.parent.name for path in knowing if path.name != "scorecard.py"}
    assert others <= {"config", "runner", "report", "papers", "cli"}
