import csv
import io
import math

import numpy as np
import pytest
from support import ROOT

from variolab.report import formats, style
from variolab.report.exhibits import Cell, Chapter, Figure, Table
from variolab.report.page import write_page
from variolab.report.render import write_chapter
from variolab.report.scorecard import judge

LABEL = "=<b> & a_b 5% $x^$"
TABLE = Table(LABEL, ["name", LABEL], [[LABEL, Cell(-1.23456, 0.012)]])
ROW = {"id": "a", "value": "5.30", "se": "0.3", "low": "", "high": "", "known_difference": ""}


@pytest.mark.parametrize(
    ("changes", "ours", "verdict", "note"),
    [
        ({}, Cell(5.3 + 1.504, 0.4), "match", ""),
        ({}, Cell(5.3 + 1.506, 0.4), "differs", "unexplained"),
        ({"value": "5.3", "se": ""}, Cell(5.34), "match", ""),
        ({"low": "4", "high": "9"}, Cell(8.0, 0.1), "close", "within [4, 9]"),
        ({"known_difference": "A typo."}, Cell(0.0, 0.1), "differs", "A typo."),
        ({}, None, "differs", "not computed"),
    ],
)
def test_verdicts(changes, ours, verdict, note):
    judgement = judge(ROW | changes, ours)
    assert (judgement.verdict, judgement.note) == (verdict, note)


def test_a_mean_carries_its_error_and_its_failures():
    assert str(Cell.mean([1, 3, math.nan], style=".1f")) == "2.0 (1.0) [1 failed]"


def test_the_standard_error_of_a_normal_median(rng):
    assert Cell.median(rng.normal(size=40_000)).se == pytest.approx(
        np.sqrt(np.pi / 2) / 200, rel=0.2
    )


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


def test_labels_stay_text_in_plots_and_html(tmp_path):
    figure, [panel] = style.panels()
    panel.set_xlabel(LABEL)  # as math text this would fail to draw
    write_chapter(
        Chapter(LABEL, [LABEL], {"t": TABLE}, {"f": Figure(LABEL, figure)}), tmp_path, tmp_path
    )
    contents = {"studies": [], "scenarios": [], "datasets": [tmp_path / "contents.json"]}
    write_page(
        {"settings": {"seed": 1, "x": LABEL}, "study_files": {}}, [], contents, tmp_path / "r.html"
    )
    page = (tmp_path / "r.html").read_text()
    assert "<b>" not in page
    assert "=&lt;b&gt; &amp; a_b 5% $x^$" in page


def test_only_the_scorecard_and_its_jobs_know_where_published_values_are():
    sources = (ROOT / "src").rglob("*.py")
    assert {path.name for path in sources if '"published"' in path.read_text()} == {"jobs.py"}
