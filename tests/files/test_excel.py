"""Excel's sheets, and workbooks that are far larger than they look."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from shm_cli.core.errors import InputError
from shm_cli.files.arrays import read_array
from shm_cli.files.formats.text_options import TextOptions
from shm_cli.files.notes import collecting
from shm_cli.files.pictures import open_picture

VALUES = [1.204, 987, -2.5e-9, 30, 0.125, 7, -1, 12.5, 3, 0.5, 88, -4]
SHEET = "xl/worksheets/sheet1.xml"


def save(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def edited(path, edit):
    """A copy of the workbook whose first sheet is the chunks that `edit` makes of its XML."""
    copy = path.with_name("b.xlsx")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            with new.open(name, "w") as member:
                member.writelines(edit(old.read(name)) if name == SHEET else [old.read(name)])
    return copy


def test_a_sheet_and_a_column_can_be_named(tmp_path):
    start = datetime.datetime(2024, 3, 1)
    rows = [[None, start + datetime.timedelta(seconds=at), x, -x] for at, x in enumerate(VALUES)]
    table = [["Run 7"], [], [None, "time", "left (V)", "right (V)"], *rows]
    path = save(tmp_path / "a.xlsx", dark=[[0.5]] * 12, Run=table)
    for name, column in (("Run", "left"), ("run", 3), ("2", "C")):
        assert read_array(f"{path}:{name}", text=TextOptions(column)).tolist() == VALUES
    with pytest.raises(InputError, match=r"sheets dark, Run .* as in a\.xlsx:dark"):
        read_array(path)
    with pytest.raises(InputError, match="no sheet 'x'; the file holds dark, Run"):
        read_array(f"{path}:x")


def test_the_sheet_of_numbers_needs_no_name(tmp_path):
    column = [["volts"], ["OVLD"], *([x] for x in VALUES)]
    path = save(tmp_path / "a.xlsx", about=[["gain", 5]], run=column, spare=[])
    with collecting() as notes:
        np.testing.assert_equal(read_array(path, "readings"), [np.nan, *VALUES])
    assert notes[0] == "a.xlsx: took the sheet 'run' as the readings"


@pytest.mark.parametrize("margin", [[], [None]])
@pytest.mark.parametrize("row", [1, 5, 13])
def test_an_error_in_a_cell_is_named(tmp_path, margin, row):
    cells = [*VALUES[: row - 1], "#DIV/0!", *VALUES[row - 1 :]]
    path = save(tmp_path / "a.xlsx", run=[[*margin, cell] for cell in cells])
    with pytest.raises(InputError, match=rf"line {row}\b.*#DIV/0!"):
        read_array(path, "matrix")
    with collecting() as notes:
        np.testing.assert_equal(read_array(path, "readings"), np.insert(VALUES, row - 1, np.nan))
    assert f"line {row} as missing" in notes[0]


@pytest.mark.parametrize("cell", [None, "=1+1"])  # A formula that was never worked out is empty.
def test_an_empty_cell_is_named_unless_the_patterns_tell(tmp_path, cell):
    path = save(tmp_path / "a.xlsx", run=[[x] for x in [*VALUES[:4], cell, *VALUES[4:]]])
    with pytest.raises(InputError, match="line 5 is empty"):
        read_array(path)
    assert read_array(path, text=TextOptions(counts=[12])).tolist() == VALUES
    assert np.isnan(read_array(path, text=TextOptions(counts=[13]))[4])


@pytest.mark.parametrize("index", [False, True])
def test_as_pandas_saves_it(tmp_path, rng, index):
    pixels = rng.random((9, 12))
    pd.DataFrame(pixels).to_excel(tmp_path / "a.xlsx", index=index)
    np.testing.assert_allclose(open_picture(f"{tmp_path}/a.xlsx:Sheet1").read(), pixels, 1e-14)
    pd.Series(pixels.ravel()).to_excel(tmp_path / "a.xlsx", index=index)
    np.testing.assert_allclose(read_array(tmp_path / "a.xlsx"), pixels.ravel(), 1e-14)


def test_the_empty_cells_of_pandas_are_missing(tmp_path, rng):
    pixels = rng.random((9, 12))
    pixels[[0, 4, 8], [11, 11, 0]] = np.nan
    pd.DataFrame(pixels).to_excel(tmp_path / "a.xlsx")
    np.testing.assert_allclose(open_picture(tmp_path / "a.xlsx").read(), pixels, 1e-14)
    pd.Series(pixels[:, 11]).to_excel(tmp_path / "a.xlsx")
    np.testing.assert_allclose(read_array(tmp_path / "a.xlsx"), pixels[:, 11], 1e-14)


def test_a_title_beside_the_column_is_no_missing_reading(tmp_path):
    path = save(tmp_path / "a.xlsx", run=[[None, None, "Run A"], *([x] for x in VALUES)])
    assert read_array(path).tolist() == VALUES


def test_a_wrong_declared_size_cuts_nothing(tmp_path):
    path = save(tmp_path / "a.xlsx", run=[[x] for x in VALUES])
    assert read_array(edited(path, lambda xml: [xml.replace(b"A1:A12", b"A1")])).tolist() == VALUES


def far_cells(xml):
    rows = "".join(f'<row r="{at}"><c r="XFD{at}"/></row>' for at in range(2, 2000))
    return [xml.replace(b"</sheetData>", rows.encode() + b"</sheetData>")]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda xml: [xml, *[b" " * 10**6] * 20], "unpacks to 20.0 MB"),
        (lambda xml: [xml.replace(b'row r="1"', b'row r="999999999"')], "1,048,576 rows"),
        (far_cells, "16,777,216 cells"),
    ],
)
def test_a_small_workbook_that_is_huge_inside_is_refused(tmp_path, edit, message):
    with pytest.raises(InputError, match=message):
        read_array(edited(save(tmp_path / "a.xlsx", run=[[1.5]]), edit))
