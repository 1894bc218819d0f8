"""Any table reads back the same from every form, and damage never gives a traceback.

For a long search, set VARIOLAB_EXAMPLES=5000.
"""

import csv
import gzip
import io
import os
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import variolab as vl
from variolab.datafiles.reader import DataFile, read_data
from variolab.errors import collected_warnings

examples = settings(max_examples=int(os.environ.get("VARIOLAB_EXAMPLES", "15")))
NAMES = ["x", "y", "Zn", "137Cs", "é", "1990", "NO", "PAR1", "z_1", "µg/m³", "a.b", "depth (m)"]
# A workbook keeps 15 digits.
NUMBERS = st.integers(-(10**7), 10**7) | st.floats(-1e30, 1e30).map(lambda x: float(f"{x:.15g}"))
REMARKS = st.text("ab é,;|\t\"'#\n", max_size=8)


@dataclass
class Table:
    """Two coordinates and a value, which may be None, among columns that are not asked for."""

    header: list[str]
    rows: list[list]
    wanted: list[int]

    @property
    def expected(self):
        rows = ([row[j] for j in self.wanted] for row in self.rows)
        return [row for row in rows if None not in row]

    def read(self, content, **keys):
        *coords, value = (self.header[j] for j in self.wanted)
        with tempfile.TemporaryDirectory() as folder, collected_warnings() as warnings:
            path = Path(folder) / "table"
            path.write_bytes(content)
            keys |= {"path": str(path), "coords": coords, "value": value}
            data = read_data(DataFile.parse(keys))
        return np.c_[data.sites.coords, data.values.T].tolist(), warnings


@st.composite
def tables(draw, others=NUMBERS | REMARKS, numbers=NUMBERS, missing=True, min_rows=1):
    header = draw(st.lists(st.sampled_from(NAMES), min_size=3, max_size=5, unique=True))
    wanted = draw(st.permutations(range(len(header))))[:3]
    kinds = [numbers if j in wanted else others for j in range(len(header))]
    first = draw(st.tuples(*kinds))
    kinds[wanted[2]] |= st.none() if missing else st.nothing()
    rows = draw(st.lists(st.tuples(*kinds), min_size=min_rows - 1, max_size=6))
    return Table(header, [list(row) for row in draw(st.permutations([first, *rows]))], wanted)


@st.composite
def texts(draw, table):
    """Return the table as delimited text, and the keys that it needs to be read."""
    delimiter = draw(st.sampled_from(",;\t| "))
    mark = draw(st.sampled_from(".,"))
    codes = ["NA", "NaN", "-", "#N/A"]
    missing = draw(st.sampled_from(codes if delimiter == " " else [*codes, ""]))
    style = draw(st.sampled_from(["{}", "{:.16E}"]))

    def written(cell):
        if isinstance(cell, str):
            # Neither a comment nor an empty field, nor two fields where a tab is a space.
            return cell.replace("\t", delimiter).lstrip("# \t\n") or "a"
        return missing if cell is None else style.format(cell).replace(".", mark)

    text = io.StringIO()
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    text.write(draw(st.sampled_from(["", "A title, of sorts\n", "# a comment\n\n"])))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n")
    writer.writerows([table.header, *([written(cell) for cell in row] for row in table.rows)])
    whole = text.getvalue()[:-1] + draw(st.sampled_from(["", "\n", "\n\n"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    return whole.replace("\n", end).encode(encoding), {"decimal": mark}


def gslib(table, separator=" "):
    rows = (separator.join("NaN" if c is None else str(c) for c in row) for row in table.rows)
    return "\n".join(["A title", str(len(table.header)), *table.header, *rows]).encode()


def xlsx(table):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in [table.header, *table.rows]:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


def parquet(table):
    columns = [
        pa.array(column, pa.float64()) if j in table.wanted else list(map(str, column))
        for j, column in enumerate(zip(*table.rows, strict=True))
    ]
    content = io.BytesIO()
    pq.write_table(pa.table(columns, table.header), content, write_page_checksum=True)
    return content.getvalue()


def plain(table):
    return "".join(",".join(map(str, row)) + "\n" for row in [table.header, *table.rows]).encode()


def gzipped(table):
    return gzip.compress(gslib(table), mtime=0)


@dataclass
class Damage:
    """At some `place`, `lost` bytes give way to `new` ones, or to one with that bit flipped."""

    place: int
    lost: int
    new: bytes | int

    def __call__(self, content):
        start = self.place % len(content)
        new = bytes([content[start] ^ 1 << self.new]) if isinstance(self.new, int) else self.new
        return content[:start] + new + content[start + self.lost :]


DAMAGE = st.builds(
    Damage,
    st.integers(-10_000, 10_000),
    st.sampled_from([1, 0, 4, 30, 10**6]),
    st.integers(0, 7) | st.binary(max_size=4) | st.sampled_from([b'"', b"\n", b",", b"9" * 400]),
)


@examples
@given(st.data(), tables())
def test_delimited_text_reads_back_the_same(data, table):
    content, keys = data.draw(texts(table))
    assert table.read(content, **keys)[0] == table.expected
    try:
        assert table.read(content)[0] == table.expected
    except vl.InputError as error:
        assert "set `decimal`" in str(error)


@examples
@given(tables(others=NUMBERS), st.sampled_from([" ", "\t", "   ", ",", ", "]))
def test_gslib_reads_back_the_same(table, separator):
    assert table.read(gslib(table, separator), decimal=".")[0] == table.expected


@pytest.mark.parametrize("form", [xlsx, parquet])
@examples
@given(tables())
def test_binary_forms_read_back_the_same(form, table):
    assert table.read(form(table))[0] == table.expected


@pytest.mark.parametrize("form", [gzipped, xlsx, parquet])
@examples
@given(DAMAGE, tables(others=NUMBERS))
def test_damage_under_a_checksum_is_refused_or_harmless(form, damage, table):
    content = form(table)
    broken = damage(content)
    try:
        found = table.read(broken, decimal=".")[0]
    except vl.InputError:
        return
    # Parquet's footer has no checksum, and says where each column is and how long.
    footer = int.from_bytes(content[-8:-4], "little") + 8
    if form is not parquet or broken.endswith(content[-footer:]):
        assert found == table.expected


@examples
@given(st.data(), DAMAGE, tables())
def test_any_damage_to_text_or_a_sheet_gives_finite_numbers_or_a_refusal(data, damage, table):
    """A changed digit makes another valid table, so no more can be asked."""
    archive, book = zipfile.ZipFile(io.BytesIO(xlsx(table))), io.BytesIO()
    hit = data.draw(st.sampled_from([n for n in archive.namelist() if n.startswith("xl/w")]))
    with zipfile.ZipFile(book, "w") as copy:
        for name in archive.namelist():
            part = archive.read(name)
            copy.writestr(name, damage(part) if name == hit else part)
    written = [data.draw(texts(table))[0], gslib(table)]
    for content in [book.getvalue(), *map(damage, written)]:
        try:
            assert np.isfinite(table.read(content)[0]).all()
        except vl.InputError as error:
            assert "table: " in str(error)


@examples
@given(st.data(), tables(others=NUMBERS, missing=False, min_rows=3))
def test_a_stray_or_lost_delimiter_or_quote_never_passes_in_silence(data, table):
    content = plain(table)
    body = content.index(b"\n") + 1
    edges = [k for k in range(body, len(content)) if content[k] in b",\n"]
    at = data.draw(st.sampled_from(edges))
    new = data.draw(st.sampled_from([b"", b",,", b',"', b"\n"]))
    assume(new != content[at : at + 1])
    try:
        found, warnings = table.read(content[:at] + new + content[at + 1 :])
    except vl.InputError:
        return
    if not any("fewer fields" in warning for warning in warnings):
        assert_array_equal(found, table.expected)
