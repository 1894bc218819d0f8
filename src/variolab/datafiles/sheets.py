"""Find the table in a file, whatever its format, and return its cells as they are written."""

import codecs
import csv
import fnmatch
import gzip
import io
import itertools
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from variolab.errors import InputError, unknown, warn

Rows = Iterable[tuple[int, Sequence[Any]]]
"""Cells, with the number of the line or row that they stand in."""

_DELIMITERS = (",", ";", "\t", "|", " ")
_UNIT = re.compile(r"(?![-−+]?[.,]?\d).*")
_HEADER_WITHIN = 200
_MOST_BYTES = 500_000_000


@dataclass(frozen=True)
class Sheet:
    """The wanted `columns` of a table, by the names in its header.

    `matches` gives the columns that each wanted name or pattern stands for. `sample` holds cells
    of all columns, as evidence of how the file writes numbers.
    """

    columns: dict[str, list[Any]]
    matches: dict[str, list[str]]
    lines: list[int]
    sample: list[str]
    delimiter: str = ""


def read_sheet(path: Path, wanted: Sequence[str], sheet: str | None, encoding: str | None) -> Sheet:
    """The first table in the file whose header has every wanted name."""
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"the file is past the limit of {_MOST_BYTES // 10**6} MB")
        content = path.read_bytes()
        if content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
    except (OSError, EOFError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if content.startswith(b"PAR1"):
        candidates = _parquet(content)
    elif content.startswith(b"PK\x03\x04"):
        candidates = _workbook(content, sheet)
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook; save it as .xlsx or CSV")
    else:
        candidates = _text(decode(content, encoding))
    nearest: tuple[tuple[int, int], list[str]] = ((-1, 0), [])
    for delimiter, rows in candidates:
        remaining = iter(rows)
        for _, cells in itertools.islice(remaining, _HEADER_WITHIN):
            header = [_tidy(cell) for cell in cells]
            found = sum(bool(_matching(header, name)) for name in wanted)
            if found == len(wanted):
                return _collect(header, remaining, wanted, delimiter)
            words = sum(bool(re.match(r"[^\W\d]", name)) for name in header)
            nearest = max(nearest, ((found, words), header), key=lambda entry: entry[0])
    header = [name for name in nearest[1] if name]
    if not header:
        raise InputError("the file is empty")
    if nearest[0] == (0, 0):
        raise InputError("there is no header; add a first line that names the columns")
    raise unknown("column", next(n for n in wanted if not _matching(header, n)), header)


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text by its byte-order mark, or else as UTF-16, UTF-8 or Windows-1252, whichever it is."""
    head = content[:2000]
    if encoding:
        choices = [encoding]
    elif content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        choices = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        choices = ["utf-16"]
    elif head.count(0) > len(head) / 4:
        choices = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        choices = ["utf-8", "cp1252", "latin-1"]
    for choice in choices:
        try:
            text = content.decode(choice).replace("\ufeff", "").rstrip("\x1a\x00")
        except (UnicodeError, LookupError):
            continue
        if "\x00" not in text:
            return text
    cause = "it holds NUL bytes" if b"\x00" in content else f"it is not in {choices[0]}"
    raise InputError(f"this is not text that can be read ({cause}), nor Parquet or xlsx")


def _text(text: str) -> Iterator[tuple[str, Rows]]:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if geo_eas := _geo_eas(text):
        yield from geo_eas
    for delimiter in _DELIMITERS:
        yield delimiter, _delimited(text, delimiter)


def _delimited(text: str, delimiter: str) -> Rows:
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        start = 1
        for cells in reader:
            # An unclosed quote swallows the rows below it into one cell.
            if reader.line_num > start and any(
                cell.count(delimiter) > len(cells) > 1 and "\n" in cell for cell in cells
            ):
                raise csv.Error("a quotation mark is not closed")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {start}: {error}") from None


def _geo_eas(text: str) -> list[tuple[str, Rows]]:
    """A title, the number of variables, a line for each, then the data: GSLIB's format."""
    match = re.match(r"[^\n]*\n[ \t]*(\d{1,3})(?:[ \t][^\n]*)?\n", text)
    count = int(match[1]) if match else 0
    names = [line.strip() for line in text.split("\n", count + 2)[2 : count + 2]]
    if not count or len(names) < count or not all(re.match(r"[^\W\d]", name) for name in names):
        return []

    def rows(header: list[str]) -> Rows:
        body = itertools.islice(enumerate(io.StringIO(text), 1), count + 2, None)
        return itertools.chain([(2, header)], ((n, line.split()) for n, line in body))

    # A variable's line may go on with its unit or a remark.
    return [(" ", rows(names)), (" ", rows([re.split(r"[\s,]", name)[0] for name in names]))]


def _parquet(content: bytes) -> Iterator[tuple[str, Rows]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        table = pq.ParquetFile(pa.BufferReader(content)).read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"this Parquet file is damaged: {error}") from None
    rows = (
        row
        for batch in table.to_batches(2**16)
        for row in zip(*(column.to_pylist() for column in batch.columns), strict=True)
    )
    yield "", itertools.chain([(0, table.column_names)], enumerate(rows, 1))


def _workbook(content: bytes, sheet: str | None) -> Iterator[tuple[str, Rows]]:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError, ValueError) as error:
        raise InputError(f"this is not a readable xlsx workbook: {error}") from None
    if sheet is not None and sheet not in book.sheetnames:
        raise unknown("sheet", sheet, book.sheetnames)
    for page in book.worksheets:
        if sheet in (None, page.title):
            page.reset_dimensions()
            yield "", enumerate(page.iter_rows(values_only=True), 1)


def _tidy(cell: Any) -> str:
    return "" if cell is None else " ".join(str(cell).replace("\u200b", "").split())


def _matching(header: Sequence[str], wanted: str) -> list[int]:
    """Where a name stands: as written, in another case, or as a pattern such as ``y19*``."""
    name = _tidy(wanted)
    bare = [cell.lstrip("# ").strip("'").casefold() for cell in header]
    return (
        [j for j, cell in enumerate(header) if cell == name]
        or [j for j, cell in enumerate(bare) if cell == name.casefold()]
        or [j for j, cell in enumerate(bare) if "*" in name and fnmatch.fnmatch(cell, name.lower())]
    )


def _collect(header: list[str], rows: Rows, wanted: Sequence[str], delimiter: str) -> Sheet:
    if delimiter == " " and header[0] == "#":
        header = header[1:]
    places = {name: _matching(header, name) for name in wanted}
    for name, found in places.items():
        if len({header[j] for j in found}) < len(found) or (len(found) > 1 and "*" not in name):
            raise InputError(f'{len(found)} columns are called "{name}"; rename all but one')
    used = sorted({j for found in places.values() for j in found})
    columns: dict[int, list[Any]] = {j: [] for j in used}
    lines: list[int] = []
    sample: list[str] = []
    width = max(j for j, name in enumerate(header) if name) + 1
    for line, cells in rows:
        if len(cells) != width or cells[0] in (None, "") or str(cells[0])[0] in "# ":
            texts = [_tidy(cell) for cell in cells]
            if not any(texts) or (texts[0].startswith("#") and not any(texts[used[-1] or 1 :])):
                continue
            if any(texts[len(header) :]) or (delimiter == " " and len(cells) < width):
                raise InputError(
                    f"line {line} has {len(cells)} fields, but the header has {width}; "
                    "look for a stray delimiter, an unquoted decimal comma or an empty field"
                )
            cells = [*cells, *[None] * (width - len(cells))]
        if cells[used[0]] == header[used[0]] and [_tidy(cell) for cell in cells] == header:
            continue
        if not lines and all(_UNIT.fullmatch(_tidy(cells[j]) or "-") for j in used):
            warn(f"line {line} holds no numbers, and is taken for units")
            continue
        lines.append(line)
        for j, column in columns.items():
            column.append(cells[j])
        if len(lines) <= 500:
            sample += [cell for cell in cells if isinstance(cell, str)]
    if not lines:
        raise InputError("there are no rows below the header")
    return Sheet(
        columns={header[j]: column for j, column in columns.items()},
        matches={name: [header[j] for j in found] for name, found in places.items()},
        lines=lines,
        sample=sample,
        delimiter=delimiter,
    )
