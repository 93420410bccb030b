"""Text and CSV as people save them give the clean numbers, or a message that says why not."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shm_cli.core.errors import InputError
from shm_cli.files.arrays import read_array
from shm_cli.files.formats.text_options import TextOptions
from shm_cli.files.pictures import open_picture


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "y.csv"

    def call(
        text, encoding="utf-8", fits=lambda shape: len(shape) == 1, what="readings", **options
    ):
        path.write_bytes(text.encode(encoding))
        return read_array(path, what, fits, text=TextOptions(**options)).tolist()

    return call


@st.composite
def saved_files(draw):
    """Numbers, and one of the many ways to save them: (values, text, encoding)."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    layout = draw(st.sampled_from(["column", "row", "table"]))
    shape = {"column": (40, 1), "row": (1, 40), "table": (12, 9)}[layout]
    style = draw(st.sampled_from(["{:.6f}", "{:.7e}", "{:+.5E}", "{:.0f}"]))
    cells = [[style.format(value) for value in row] for row in rng.normal(0, 900, shape)]
    values = np.array(cells, dtype=float).squeeze()

    delimiter = draw(st.sampled_from([",", ", ", ";", "\t", " ", "   "]))
    lead = draw(st.sampled_from([None, "index", "time", "stamp"])) if layout != "row" else None
    leads = {"index": "{0}", "time": "{1:.4f}", "stamp": "2024-03-01T12:00:{0:02}"}
    if lead:
        cells = [[leads[lead].format(at, at / 80), *row] for at, row in enumerate(cells)]
    if "," not in delimiter and draw(st.booleans()):
        cells = [[cell.replace(".", ",") for cell in row] for row in cells]
    header = [lead] * bool(lead) + [f"µV_{at}" for at in range(shape[1])]
    # Without a header, one column of "12,5" may be truly ambiguous.
    if draw(st.booleans()) or len(header) == 1:
        cells = [header, *cells]
    if draw(st.booleans()):
        cells = [[f'"{cell}"' for cell in row] for row in cells]

    lines = [delimiter.join(row) for row in cells]
    for extra in draw(st.lists(st.sampled_from(["", "  ", "# lamp 2, warm", "% 12"]), max_size=3)):
        lines.insert(draw(st.integers(2, max(2, len(lines)))), extra)
    title = draw(st.sampled_from([[], ["Mesure n° 7, été 2024", ""], ["Run 5", "Gain: 1000"]]))
    footer = draw(st.sampled_from([[], [""], ["End of data", ""]]))
    text = draw(st.sampled_from(["\n", "\r\n", "\r"])).join(title + lines + footer)
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    return values, text, draw(st.sampled_from(encodings))


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(saved_files())
def test_any_way_of_saving_gives_the_same_numbers(read, saved):
    values, text, encoding = saved
    assert read(text, encoding, fits=None) == values.tolist()


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.text("0123456789,,..;;\t  \n\n\n-e\"'#xV[]", max_size=40))
def test_any_text_gives_numbers_or_a_message_of_our_own(read, text):
    try:
        assert len(read(text, fits=None)) > 0
    except InputError as error:
        assert "\n" not in str(error)
        assert "damaged" not in str(error)


@pytest.mark.parametrize("row", ["{1}", "{0},{1}", "12:00:{0:02};{1}", "P{0}\t{1}"])
@pytest.mark.parametrize("damage", ["n/a", "#DIV/0!", "1.5x", '""'])
def test_a_damaged_row_is_never_skipped(read, row, damage):
    for where in (0, 1, 5, 9):
        values = np.sin(np.arange(10)).round(4)
        cells = [damage if at == where else f"{value:.4f}" for at, value in enumerate(values)]
        text = "\n".join(row.format(*pair) for pair in enumerate(cells))
        with pytest.raises(InputError, match=rf"line {where + 1}\b"):
            read(text, what="matrix")
        if damage == "1.5x" or (row, damage, where) == ("{0},{1}", '""', 0):  # Or a table's size.
            with pytest.raises(InputError, match=rf"line {where + 1}\b"):
                read(text)
        else:
            values[where] = np.nan
            np.testing.assert_equal(read(text), values)


@pytest.mark.parametrize(
    "text",
    [
        "1234.5\n-2.25\n30\n",
        "1234,5\n-2,25\n30\n",
        "U (V)\n1234,5\n-2,25\n30,0\n",
        "sep=;\nn;U\n1;1.234,5\n2;-2,25\n3;30\n",
        "n;U\n1;1 234,5\n2;−2,25\n3;30\n",
        "1\u202f234,5\n-2,25\n30\n",
        "1'234.5\n-2.25\n30\n",
        '"1,234.5"\n-2.25\n30\n',
        "1.2345D+03 -2.25d0 3D1",
        "１２３４．５\n-2.25\n30\n",
        "[1234.5, -2.25, 30]",
        "1234.5,\n-2.25,\n30,\n,\n",
        ",0\n0,1234.5\n1,-2.25\n2,30\n",
        "U,n\n1234.5,1\n-2.25,2\n30,3\n",
        "t,U,note\n0,1234.5,lamp on\n1,-2.25\n2,30,\n",
        "Model,DSO 1104\nPoints,3\nTIME,CH1\ns,V\n-1e-3,1234.5\n0,-2.25\n1e-3,30\n",
        "Gain,5\n12:00:01,1234.5\n12:00:02,-2.25\n12:00:03,30\nTotal,1262.25\n",
        "n,U\n0,1234.5\n1,-2.25\nn,U\n2,30\n",
        "1234.5 V  # first\n-2.25 V\n30 V\n\x1a",
        "0.0;1234,5\n0.5;-2,25\n1.0;30\n",
        "1234.5#1\n-2.25 # hot\n30 % cold\n",
        "P1,P2,P3\n1234.5,-2.25,30\n",
    ],
)
def test_spellings(read, text):
    assert read(text) == [1234.5, -2.25, 30]


@pytest.mark.parametrize("encoding", ["shift_jis", "gbk", "cp1251"])
def test_a_header_in_any_code_page(read, encoding):
    header = "номер;сигнал" if encoding == "cp1251" else "番号;表示"
    assert read(f"{header}\n1;0,5\n2;-7,25\n3;3\n", encoding) == [0.5, -7.25, 3]


def test_an_index_beside_whole_readings_is_not_a_decimal_comma(read):
    counts = [512, 498, 530, 77, 1021, 640, 12, 905]
    assert read("".join(f"{at},{count}\n" for at, count in enumerate(counts))) == counts
    assert read("".join(f"Pattern {at},{count}\n" for at, count in enumerate(counts))) == counts
    assert read("n,counts\n0,512\n1,498\n2,530\n") == counts[:3]


def test_a_time_row_above_a_row_of_readings(read):
    assert read("time,0,1,2,3,4\nsignal,5,3,9,1,7\n") == [5, 3, 9, 1, 7]


def test_rising_readings_are_kept(read):
    assert read("".join(f"{at} {at * at}\n" for at in range(9))) == [at * at for at in range(9)]
    ramp = np.arange(30).reshape(5, 6).tolist()
    assert read("\n".join(" ".join(map(str, row)) for row in ramp), fits=None) == ramp


def test_a_table_loses_the_numbering_that_pandas_adds(read):
    rows = [[5, 3, 9, 1, 7], [2, 8, 4, 6, 0], [7, 7, 1, 3, 2]]
    lines = [",".join(map(str, row)) for row in rows]
    assert read("\n".join(["0,1,2,3,4", *lines]), fits=None) == rows
    indexed = [f"{at},{line}" for at, line in enumerate(lines)]
    assert read("\n".join([",0,1,2,3,4", *indexed]), fits=None) == rows


def test_a_rising_column_stays_if_the_table_fits_only_with_it(read):
    assert read("1 9\n2 4\n3 7\n", fits=lambda shape: shape == (3, 2)) == [[1, 9], [2, 4], [3, 7]]


def test_missing_readings_stay_in_their_places(read):
    np.testing.assert_equal(read("NaN\n2.5\n-inf\n"), [np.nan, 2.5, -np.inf])


TWO_CHANNELS = "# t  left (V)  right (V)\n" + "".join(
    f"{at} {(-1) ** at} {at % 3}\n" for at in range(6)
)


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("12,5\n7,25\n9,75\n", "'12,5'.*--decimal", {"decimal": "comma"}, [12.5, 7.25, 9.75]),
        ("1,15\n2,12\n3,17\n", "'1,15'.*--decimal", {"decimal": "point"}, [15, 12, 17]),
        ('n\n303\n"1,335"\n516\n', "'1,335'.*--decimal", {"decimal": "point"}, [303, 1335, 516]),
        ("303\n1,335\n516\n", "'1,335'.*--decimal", {"decimal": "point"}, [303, 1335, 516]),
        ("1;987\n2;1.204\n3;990\n", "'1.204'.*--decimal", {"decimal": "comma"}, [987, 1204, 990]),
        (TWO_CHANNELS, r"left \(V\).*--column", {"column": "Right"}, [0, 1, 2, 0, 1, 2]),
        (TWO_CHANNELS, "6×3.*--column", {"column": 2}, [1, -1, 1, -1, 1, -1]),
        ("2 2\n1.5\n0.5\n2.5\n0.25\n", "--skip-rows 1", {"skip_rows": 1}, [1.5, 0.5, 2.5, 0.25]),
        ("a,b\n1.5,2\n2.5\n0.5,7\n", "line 3", {"column": "a"}, [1.5, 2.5, 0.5]),
    ],
)
def test_doubt_names_the_option_that_settles_it(read, text, message, options, expected):
    with pytest.raises(InputError, match=message):
        read(text)
    assert read(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("index,voltage\n", "no rows of numbers"),
        ("index,voltage\n0,\n1,\n2,\n", "'voltage' is empty"),
        ("1.5\n2.5\nlamp failed\n3.5\n", "line 3"),
        ("1 2 3\n4 5 6\n7 8\n", "line 3 .* 2 columns, but the table has 3"),
        ("0;1.5\n1;2,25\n", "'1.5' has a decimal point but '2,25' a decimal comma"),
        ("900 mV\n1.2 V\n950 mV\n", "line 2: 'V'.*one unit"),
        ("0,1.5V\n1,1.7V\n2,1.6V\n", "line 1: '1.5V'"),
        ("1\x002\x00\x00\x003", "not text"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=rf"y\.csv: .*{message}"):
        read(text)


def test_an_unknown_column_lists_the_others(read):
    with pytest.raises(InputError, match=r"--column middle .*2 \(left \(V\)\)"):
        read(TWO_CHANNELS, column="middle")


def test_a_column_can_be_named_after_the_file(tmp_path):
    (tmp_path / "y.txt").write_text(TWO_CHANNELS)
    assert read_array(f"{tmp_path}/y.txt:right").tolist() == [0, 1, 2, 0, 1, 2]


def test_a_picture_keeps_a_ramp_in_its_first_column(tmp_path):
    (tmp_path / "a.txt").write_text("0 9 2\n1 4 4\n2 7 1\n")
    assert open_picture(tmp_path / "a.txt").read().tolist() == [[0, 9, 2], [1, 4, 4], [2, 7, 1]]
