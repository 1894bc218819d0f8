import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import variolab as vl
from variolab.datafiles.reader import DataFile, read_data

CLEAN = "x,y,zinc,lieu é\n1.5,2,1022,a\n3.25,4,-0.5,b\n5,6.75,7,c\n"
FRAME = pd.DataFrame({"x": [1.5, 3.25, 5], "y": [2, 4, 6.75], "zinc": [1022, -0.5, 7]})
ROWS = "1.5 2 1022\n3.25 4 -0.5\n5 6.75 7\n"
FORMS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "  x   y\tzinc\n" + ROWS,
    "numpy header": "# x y zinc\n" + ROWS,
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands dots": CLEAN.replace(",", ";").replace(".", ",").replace("1022", "1.022"),
    "thousands commas": CLEAN.replace("1022", '"1,022"'),
    "thousands spaces": CLEAN.replace("1022", "1\u202f022"),
    "quoted decimal commas": 'x,y,zinc\n"1,5",2,1022\n"3,25",4,"-0,5"\n5,"6,75",7\n',
    "minus sign": CLEAN.replace("-", "−"),
    "fortran": CLEAN.replace("1022", "1.022D+03"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "title": "Zinc; in x, y\nsep=,\n" + CLEAN,
    "comments": CLEAN.replace("\n5", "\n# a remark\n5"),
    "other case and spaces": CLEAN.replace("x,y,zinc", " X ,Y, Zinc "),
    "header again": CLEAN.replace("\n5", "\nx,y,zinc,lieu é\n5"),
    "gslib": "A title\n3\nx\ny\nzinc\n" + ROWS,
    "gslib with units": "x y zinc survey\n3 1 1\nX metres\nY metres\nZinc ppm\n" + ROWS,
    "gslib with commas": "A title,,\n3,,\nx,,\ny,,\nzinc,,\n" + ROWS.replace(" ", ", "),
    "gslib with decimal commas": "A title\n3\nx\ny\nzinc\n" + ROWS.replace(".", ","),
    "r": '"x" "y" "zinc"\n"1" 1.5 2 1022\n"2" 3.25 4 -0.5\n"3" 5 6.75 7\n',
    "a title that names the columns": "# zinc, y, x\n" + CLEAN,
    "comments with delimiters": CLEAN.replace("\n5", "\n# a, b, c, d, e\n#9,9,9,d\n5"),
    "labels with a hash": "id,x,y,zinc\n#1,1.5,2,1022\n#2,3.25,4,-0.5\n#3,5,6.75,7\n",
    "a long cell": CLEAN.replace(",a", ',"' + "1 2," * 40_000 + '"'),
    "a remark on two lines": CLEAN.replace(",a", ',"wet, cold\ndark, still, far, low, odd"'),
    "gzip": gzip.compress(CLEAN.encode()),
} | {
    name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
}


def read(tmp_path, content, **keys):
    path = tmp_path / "data"
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_data(
        DataFile.parse({"path": str(path), "coords": ["x", "y"], "value": "zinc"} | keys)
    )


def assert_clean(data):
    assert_array_equal(np.c_[data.sites.coords, data.values.T], FRAME)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_text_files(tmp_path, form):
    assert_clean(read(tmp_path, FORMS[form]))


def test_parquet(tmp_path):
    FRAME.to_parquet(tmp_path / "data")
    assert_clean(read(tmp_path, None))


def test_a_workbook_with_a_cover_sheet_and_a_title(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Notes": ["see the next sheet"]}).to_excel(book, sheet_name="cover")
        FRAME.to_excel(book, sheet_name="samples", startrow=2)
    assert_clean(read(tmp_path, (tmp_path / "book.xlsx").read_bytes()))


def workbook(cell, stored="<v />"):
    """Return FRAME as a workbook, with a note beside it and `cell` for its first zinc.

    Any formula gets the `stored` result.
    """
    book, saved, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in [list(FRAME), *FRAME.to_numpy().tolist()]:
        book.active.append(row)
    book.active["C2"], book.active["F3"] = cell, "a note"
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(edited, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, re.sub("<v ?/>|<v></v>", stored, source.read(name).decode()))
    return edited.getvalue()


def test_a_formula_is_read_by_its_stored_result(tmp_path):
    assert_clean(read(tmp_path, workbook("=511*2", "<v>1022</v>")))


@pytest.mark.parametrize("stored", ["<v />", "<v>0</v>"], ids=["openpyxl", "XlsxWriter"])
def test_a_formula_that_was_never_computed_is_refused(tmp_path, stored):
    with pytest.raises(vl.InputError, match=r'line 2, column "zinc": the formula "=511\*2" has no'):
        read(tmp_path, workbook("=511*2", stored))


def test_a_table_of_thousands_of_columns(tmp_path):
    names = ["x", "y", *(f"day {k} of a long series of days" for k in range(4500))]
    text = "\t".join(names) + "\n" + "\t".join(map(str, range(4502)))
    assert_array_equal(read(tmp_path, text, value="day*").values[:, 0], range(2, 4502))


def test_a_short_row_is_warned_of(tmp_path):
    with pytest.warns(vl.VariolabWarning, match="fewer fields .* line 3"):
        assert_clean(read(tmp_path, CLEAN.replace(",b", "")))


@pytest.mark.parametrize("code", ["", "NA", "NaN", "N/A", " #N/A ", "-9999", "-9999.0", "lost"])
def test_missing_values(tmp_path, code):
    data = read(tmp_path, CLEAN + f"9,9,{code},d\n", missing=[-9999, "lost"])
    assert_clean(data)
    assert data.missing == 1


def test_an_unstated_code_is_warned_of(tmp_path):
    with pytest.warns(vl.VariolabWarning, match="-9999"):
        assert read(tmp_path, CLEAN + "9,9,-9999,d\n").values.min() == -9999


def test_a_row_without_coordinates_is_warned_of(tmp_path):
    with pytest.warns(vl.VariolabWarning, match="line 5"):
        assert_clean(read(tmp_path, CLEAN + ",,1028.5,total\n"))


def test_a_row_of_units_is_skipped_with_a_warning(tmp_path):
    with pytest.warns(vl.VariolabWarning, match="line 2 .* units"):
        assert_clean(read(tmp_path, CLEAN.replace("\n", "\nm,m,mg/kg,\n", 1)))


def test_long_and_wide_realizations_agree(tmp_path):
    wide = read(tmp_path, "x,y,z1,z2\n0,0,1,4\n0,1,2,\n2,0,3,6\n", value="z*")
    rows = "x,y,year,zinc\n2,0,1991,6\n0,0,1990,1\n0,1,1990,2\n2,0,1990,3\n0,0,1991,4\n"
    long = read(tmp_path, rows, realization="year")
    assert_array_equal(long.sites.coords, wide.sites.coords)
    assert_array_equal(long.values, wide.values)
    assert long.missing == wide.missing == 1


def test_a_repeat_within_a_realization_is_kept(tmp_path):
    data = read(tmp_path, "x,y,t,zinc\n0,0,a,1\n0,0,a,2\n0,0,b,3\n", realization="t")
    assert_array_equal(data.values, [[1, 2], [3, np.nan]])


def test_a_trend_is_a_polynomial_in_centred_coordinates(tmp_path):
    data = read(tmp_path, "x,zinc\n1,5\n2,6\n4,7\n5,9\n", coords="x", trend=2)
    assert_allclose(data.sites.drift, np.vander([-2, -1, 1, 2], 3, increasing=True))


def test_a_stated_decimal_mark_settles_the_doubt(tmp_path):
    text = "x;y;zinc\n1;2;1,022\n"
    assert [read(tmp_path, text, decimal=mark).values[0, 0] for mark in ",."] == [1.022, 1022]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (None, {}, "cannot be read"),
        ("", {}, "empty"),
        ("x,y,zinc\n", {}, "no rows"),
        (ROWS, {}, "no header"),
        (CLEAN, {"value": "zink"}, 'unknown column "zink"; did you mean "zinc"'),
        (CLEAN, {"coords": ["x", "X"]}, "different columns"),
        (CLEAN.replace("lieu é", "zinc"), {}, '2 columns are called "zinc"'),
        (CLEAN.replace("-0.5", "<0.5"), {}, 'line 3, column "zinc": "<0.5" is not a number'),
        (CLEAN.replace("-0.5", "inf"), {}, 'line 3, column "zinc": .* infinite'),
        (CLEAN, {"transform": "log"}, 'line 3, column "zinc": cannot take the log of -0.5'),
        (CLEAN.replace("3.25", "3,25"), {}, "line 3 has 5 fields"),
        ("x y zinc note\n1 2 3 a\n4 6 7\n", {}, "line 3 has 3 fields"),
        (CLEAN.replace(",a", ',"a'), {}, "quotation mark"),
        ("x;y;zinc\n1;2;1,022\n", {}, "line 2.* set `decimal`"),
        ("x;y;zinc\n1;2;1.022\n", {}, "line 2.* set `decimal`"),
        (
            "x,y,zinc,a,b\n1,2,3,1,2\n4,6,7,2,4\n5,5,5,4,8\n",
            {"covariates": ["a", "b"]},
            "collinear: b",
        ),
        (CLEAN.replace(",a", ',"a').replace(",b", ',b"'), {}, "line 2: a quotation mark"),
        ("x,y,zinc,a1,a2\n1,2,3,4,5\n", {"covariates": "a*"}, "matches a1 and a2"),
        (b"PAR1 cut short", {}, "damaged"),
        (b"\x89PNG\x00\x01\x02 and so on", {}, "not text"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, content, keys, message):
    with pytest.raises(vl.InputError, match=f"data: .*{message}"):
        read(tmp_path, content, **keys)


def test_anomalies_with_missing_values_ignore_each_realizations_level(tmp_path, rng):
    site, year = np.indices((12, 11)).reshape(2, -1)
    rows = pd.DataFrame({"x": site, "y": 0, "t": year, "wet": rng.integers(2, size=132)})
    rows = rows.assign(zinc=100.0 * year + site**2)[rng.random(132) > 0.2]
    data = read(tmp_path, rows.to_csv(), realization="t", anomalies=True, covariates="wet")
    assert np.nanstd(data.values, axis=1).max() < 1e-6
    assert data.missing == 132 - len(rows)
    assert data.realizations[-2:] == ("9", "10")
