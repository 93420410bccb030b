"""No line of a table is dropped or kept on a guess in silence."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from shm_cli.core.errors import InputError
from shm_cli.files.arrays import read_array
from shm_cli.files.formats.text_options import TextOptions
from shm_cli.files.notes import collecting
from shm_cli.files.pictures import open_picture

NAN = np.nan
COLUMN = "1.5\n-2.25\n0.75\n4.5\n"
VALUES = [1.5, -2.25, 0.75, 4.5]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "y.csv"

    def call(text, what="readings", **options):
        path.write_text(text)
        with collecting() as notes:
            values = read_array(path, what, text=TextOptions(**options))
        return values, "\n".join(notes)

    return call


def named_lines(message):
    """The numbers of all the lines that a message names."""
    message = re.sub(r" \('.*?'\)", "", message)
    lists = re.findall(r"lines? ((?:\d+(?:-\d+)?(?:, )?)+)", message)
    runs = [run.split("-") for run in re.findall(r"\d+(?:-\d+)?", " ".join(lists))]
    return {line for run in runs for line in range(int(run[0]), int(run[-1]) + 1)}


@st.composite
def logs(draw):
    """Readings as some program saved them: (values, lines, the lines that are no plain reading)."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    style = draw(st.sampled_from(["{!r}", "{:.4f}", "{:+.6E}", "{:.0f}", "{:g}"]))
    numbers = rng.normal(0, 900, draw(st.integers(12, 40)))
    numbers[0] *= draw(st.sampled_from([1, 1, 0]))
    cells = [style.format(number + 0.0) for number in numbers.tolist()]
    values = np.array(cells, float)
    delimiter = draw(st.sampled_from([",", ";", "\t", " "]))
    if delimiter != "," and draw(st.booleans()):
        cells = [cell.replace(".", ",") for cell in cells]
    overflowed = draw(st.sets(st.sampled_from([0, 1, 7, len(cells) - 1]), max_size=2))
    for at in overflowed:
        cells[at] = draw(
            st.sampled_from(["OVLD", "OVERLOAD", "+9.90000E+37", "-9.9e37", "9.91E37"])
        )
        values[at] = NAN
    index = draw(st.sampled_from([None, 0, 1]))
    if index is not None:
        cells = [f"{index + at}{delimiter}{cell}" for at, cell in enumerate(cells)]
        headings = [["n", "volts"], ["0", "1"], *([["", "0"], ["", "U"]] * (delimiter != " "))]
    else:
        headings = [["volts"], ["0"], ["Signal (V)"], [str(len(cells))]]
    above = draw(st.sampled_from([[], ["Run 7 of the lamp"], ["# gain 1000"]]))
    above = above + draw(st.sampled_from([[], *([delimiter.join(each)] for each in headings)]))
    footers = [[], ["End of data"], ["# done"], [f"Total{delimiter}1234"]]
    lines = above + cells + draw(st.sampled_from(footers))
    plain = {len(above) + at + 1 for at in range(len(cells)) if at not in overflowed}
    return values, lines, set(range(1, len(lines) + 1)) - plain


@settings(max_examples=400, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
@given(logs(), st.booleans())
def test_each_reading_is_in_its_place_or_a_message_names_the_line(read, log, counted):
    expected, lines, special = log
    try:
        values, notes = read("\n".join(lines), counts=(len(expected),) * counted)
    except InputError as error:
        # Only a decimal mark may stay unclear, and it shows on any line.
        assert named_lines(str(error)) & special or "--decimal" in str(error)
        assert named_lines(str(error))
        return
    assert special <= named_lines(notes)
    if not counted and len(values) != len(expected):
        # Nothing in the file tells, so the note's option must put it right.
        option = re.search(
            r"line (\d+) \('[\d\W]+'\).*wrong, give .*(no-heading|rows \d+$)", notes, re.M
        )
        assert option, notes
        keep = option[2] == "no-heading"
        settled = {"skip_rows": int(option[1]) - keep, "heading": False if keep else None}
        values, _ = read("\n".join(lines), **settled, counts=(len(expected),))
    np.testing.assert_equal(values, expected)


@pytest.mark.parametrize(
    ("text", "options", "expected", "note"),
    [
        ("0\n" + COLUMN, {}, VALUES, r"passed over line 1 \('0'\); .* give --no-heading"),
        ("0\n" + COLUMN, {"heading": False}, [0, *VALUES], "^$"),
        ("0\n" + COLUMN, {"counts": (5,)}, [0, *VALUES], "took line 1 .* for each pattern"),
        ("sep=;\n0\n" + COLUMN, {}, VALUES, r"passed over line 2 \('0'\)"),
        ("Run7\n0\n" + COLUMN, {}, [0, *VALUES], "took line 2 .* give --skip-rows 2"),
        ("0.0\n" + COLUMN, {}, [0, *VALUES], "took line 1 .* give --skip-rows 1"),
        ("0.0\n" + COLUMN, {"counts": (5,)}, [0, *VALUES], "^$"),
        ("0.0\n" + COLUMN, {"counts": (4,)}, VALUES, "passed over line 1"),
        ("0.0\n" + COLUMN, {"heading": True}, VALUES, "passed over line 1"),
        ("a,b\n1.5,9\n2.5,3\n,\n0.5,7\n", {"column": "b"}, [9, 3, 7], "empty line 4"),
        ("a,b\n1,9\n2,3\n,\n0,7\n", {"column": "b", "counts": (4,)}, [9, 3, NAN, 7], "line 4"),
        ("0\n7\n3\n9\n", {}, [0, 7, 3, 9], "took line 1 .* give --skip-rows 1"),
        ("0\n7\n3\n9\n", {"counts": (3,)}, [7, 3, 9], "passed over line 1"),
        ("0\n7\n3\n9\n", {"counts": (4,)}, [0, 7, 3, 9], "^$"),
        ("532\n" + COLUMN, {"counts": (4,)}, VALUES, r"passed over line 1 \('532'\)"),
        (COLUMN + "4\n", {}, VALUES, "passed over line 5"),
        ('Run A\n""\nU\n""\n' + COLUMN, {}, [NAN, *VALUES], "on line 4 as missing"),
        ("U\nOVERLOAD\n" + COLUMN, {}, [NAN, *VALUES], "overflow on line 2"),
        ("U\nERR\n" + COLUMN, {}, [NAN, *VALUES], r"took line 2 \('ERR'\) as missing"),
        ("U\nkaputt\n" + COLUMN, {"counts": (5,)}, VALUES, "line 2 .*--skip-rows 1 --no-heading"),
        ("U\nkaputt\n" + COLUMN, {"skip_rows": 1, "heading": False}, [NAN, *VALUES], "line 2"),
        ("1.5\n2.5\n\n0.5\n", {}, [1.5, 2.5, 0.5], "passed over empty line 3"),
        ("1.5\n2.5\n\n0.5\n", {"counts": (4,)}, [1.5, 2.5, NAN, 0.5], "empty line 3 as missing"),
        ("1.5\n\n2.5\n\n0.5\n", {}, [1.5, 2.5, 0.5], "^$"),
        ("1.5\n# 2.5\n0.5\n", {}, [1.5, 0.5], r"passed over line 2 \('2.5'\)"),
        ("1,5\n9,9E37\n0,5\n7\n", {}, [1.5, NAN, 0.5, 7], "overflow on line 2"),
        ("U\nOut of range\n" + COLUMN, {}, [NAN, *VALUES], "overflow on line 2"),
        ("1.5\n#OVLD\n0.5\n-OVER-\n7\n∞\n", {}, [1.5, NAN, 0.5, NAN, 7, NAN], "lines 2, 4, 6"),
        ("0,1.5\n1,OVERLOAD VDC\n2,-1.#INF\n3,7.5\n", {}, [1.5, NAN, NAN, 7.5], "lines 2-3"),
        ("1.5\n# overload\n0.5\n", {}, [1.5, 0.5], "passed over line 2"),
        ("U\n-----\n" + COLUMN, {}, VALUES, r"passed over line 2 \('-----'\)"),
        ("U\n--\n" + COLUMN, {"counts": (5,)}, [NAN, *VALUES], "took line 2 .* as missing"),
        (COLUMN + "ERR\n", {"counts": (5,)}, [*VALUES, NAN], "took line 5 .* as missing"),
        ("1.5,OVLD,0.5,7,2\n", {}, [1.5, NAN, 0.5, 7, 2], "overflow on line 1"),
        ("ERR,1.5,9,0.5,7,2\n", {}, [1.5, 9, 0.5, 7, 2], r"column 1 \('ERR'\) of line 1"),
    ],
)
def test_a_doubtful_line(read, text, options, expected, note):
    values, notes = read(text, **options)
    np.testing.assert_equal(values, expected)
    assert re.search(note, notes)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1.5,9,ERR,0.5,7,2\n", {}, "line 1, column 3: 'ERR'"),
        ("1.5,9,,0.5,7,2\n", {}, "line 1, column 3 is empty"),
        ("4,\n0,1.5\n1,2.5\n2,0.5\n3,7.5\n", {}, "line 1 .*--skip-rows 1"),
        ("t,U\n0,1.5\n1,2.5\n2\n3,7.5\n", {}, "line 4 .* 1 column"),
        ("12:00,1.5\n12:01,2.5\nnew lamp,\n12:03,7.5\n", {}, "line 3"),
        ("ERR\n1.5\nERR\n2.5\n", {}, "line 3"),
        ("0\n1.5\n2.5\n\n0.5\n7.5\n", {"counts": (5,)}, "lines 1, 4 .*--no-heading.*--skip-rows 1"),
    ],
)
def test_what_stays_unclear_is_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_pandas_defaults(read, tmp_path, rng, index, separator):
    def saved(values):
        return pd.DataFrame(values).to_csv(index=index, sep=separator)

    readings, indices = rng.normal(size=20), np.r_[0, rng.permutation(np.arange(1, 250))[:19]]
    np.testing.assert_equal(read(saved(readings))[0], readings)
    np.testing.assert_equal(read(saved(indices), "indices")[0], indices)
    np.testing.assert_equal(read(saved(np.sort(indices)), "indices")[0], np.sort(indices))
    ramp = np.tile(np.arange(12.0), (9, 1))
    for pixels in (rng.random((9, 12)), rng.integers(0, 255, (9, 12)), ramp, rng.random((9, 3))):
        (tmp_path / "a.csv").write_text(saved(pixels))
        picture = open_picture(tmp_path / "a.csv")
        np.testing.assert_equal(picture.read(), pixels)
        assert "line 1" in picture.notes[0]


@pytest.mark.parametrize(
    "layout",
    ["{setting},,{time},{value}", "{time},{value},,{setting}"],
    ids=["Tektronix", "spreadsheet"],
)
def test_settings_beside_the_first_rows_drop_none(read, rng, layout):
    values = rng.normal(size=30).round(4)
    settings = ["Record Length,30", "Sample Interval,1e-3", ",", "Source,CH1", *[","] * 26]
    rows = (
        layout.format(setting=setting, time=f"{at / 1000:.4f}", value=value)
        for at, (setting, value) in enumerate(zip(settings, values, strict=True))
    )
    np.testing.assert_equal(read("\n".join(rows))[0], values)


@pytest.mark.parametrize("where", [0, 7, 19])
@pytest.mark.parametrize(
    "style", [{}, {"index": False}, {"sep": ";", "decimal": ","}, {"sep": " ", "na_rep": "NA"}]
)
def test_pandas_missing_readings_keep_their_places(read, rng, where, style):
    readings = rng.normal(size=20)
    readings[where] = NAN
    values, notes = read(pd.DataFrame({"volts": readings}).rename_axis("n").to_csv(**style))
    np.testing.assert_equal(values, readings)
    assert f"on line {where + 2} as missing" in notes


@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("gap", ["circle", "column", "first row"])
def test_a_pictures_empty_cells_are_missing(read, rng, labelled, gap):
    pixels, (rows, columns) = rng.random((12, 12)), np.indices((12, 12))
    gaps = {
        "circle": np.hypot(rows - 5.5, columns - 5.5) > 6,
        "column": columns == 5,
        "first row": (rows == 0) & (columns < 8),
    }
    pixels[gaps[gap]] = NAN
    text = pd.DataFrame(pixels).to_csv(index=labelled, header=labelled)
    np.testing.assert_equal(read(text, "picture")[0], pixels)


def test_columns_that_only_space_a_table_are_named(read, rng):
    pixels = rng.random((6, 6))
    values, notes = read("\n".join(",,".join(map(str, row)) for row in pixels), "picture")
    np.testing.assert_equal(values, pixels)
    assert "empty columns 2, 4, 6, 8, 10" in notes


@pytest.mark.parametrize("name", [0, 0.0, 532.5])
@pytest.mark.parametrize("index", [None, pd.date_range("2024-03-01", periods=20, freq="250ms")])
def test_a_column_that_is_named_by_a_number(read, rng, name, index):
    readings = rng.normal(size=20)
    np.testing.assert_equal(read(pd.DataFrame({name: readings}, index).to_csv())[0], readings)


@pytest.mark.parametrize("corner", [None, "y"])
def test_a_pictures_coordinates_are_no_pixels(tmp_path, corner):
    pixels = np.add.outer(np.arange(6.0), np.arange(7.0)) ** 2
    rows = pd.Index(3 - 0.5 * np.arange(6), name=corner)
    pd.DataFrame(pixels, rows, 400 + 0.5 * np.arange(7)).to_csv(tmp_path / "a.csv")
    np.testing.assert_equal(open_picture(tmp_path / "a.csv").read(), pixels)


def test_the_index_of_frames_that_were_joined(read, rng):
    frame = pd.concat([pd.DataFrame({"volts": rng.normal(size=10)}) for _ in range(2)])
    np.testing.assert_equal(read(frame.to_csv())[0], frame["volts"].to_numpy())


def test_frequencies_go_by_their_headings(read):
    pairs = [[fy, fx] for fx in range(3) for fy in range(-2, 3)]
    frame = pd.DataFrame(pairs, columns=["fy", "fx"])
    for text in (
        frame.to_csv(),
        frame[["fx", "fy"]].to_csv(),
        frame.to_csv(None, header=False, index=False),
    ):
        assert read(text, "frequencies")[0].tolist() == pairs


def test_the_index_of_a_sorted_frame(read, rng):
    frame = pd.DataFrame({"volts": rng.normal(size=20)}).sample(frac=1, random_state=0)
    np.testing.assert_equal(read(frame.to_csv())[0], frame["volts"].to_numpy())


@pytest.mark.parametrize("corner", [None, "", "0", "y/x"])
@pytest.mark.parametrize("numbers", [range(361, 370), range(9), range(9, 0, -1)])
@pytest.mark.parametrize("delimiter", ["\t", " "])
def test_the_numbers_of_a_cameras_rows_are_no_pixels(tmp_path, rng, corner, numbers, delimiter):
    pixels = rng.integers(500, 600, (9, 7))
    rows = [[corner, *range(1, 8)]] * (corner is not None) + np.c_[numbers, pixels].tolist()
    text = "".join(delimiter.join(map(str, row)) + delimiter + "\n" for row in rows)
    (tmp_path / "a.asc").write_text(text + "\nExposure time (s): 0.1\n")
    picture = open_picture(tmp_path / "a.asc")
    np.testing.assert_equal(picture.read(), pixels)
    assert "a.asc: passed over column 1" in picture.notes[-1]


@pytest.mark.parametrize("transposed", [False, True])
def test_a_spectrometers_wavelengths_are_no_pixels(tmp_path, rng, transposed):
    pixels = rng.integers(500, 600, (12, 12))
    table = np.c_[500 + 0.37 * np.arange(12) ** 1.02, pixels]
    np.savetxt(tmp_path / "a.asc", table.T if transposed else table, "%g")
    picture = open_picture(tmp_path / "a.asc")
    np.testing.assert_equal(picture.read(), pixels.T if transposed else pixels)
    assert "numbers" in picture.notes[0]


def test_a_picture_that_is_a_ramp_keeps_all_of_it(tmp_path):
    ramp = np.add.outer(np.arange(9), np.arange(12))
    np.savetxt(tmp_path / "a.txt", ramp, "%d")
    np.testing.assert_equal(open_picture(tmp_path / "a.txt").read(), ramp)


def labview(x_columns, channels, separator="\t", mark=".", segments=1):
    times = {"No": [""], "One": ["0.001"], "Multi": ["0.001"] * len(channels)}[x_columns]
    lines = [["LabVIEW Measurement", ""], ["Writer_Version", "2"], ["Decimal_Separator", mark]]
    lines += [["X_Columns", x_columns], ["***End_of_Header***", ""]]
    for part in np.split(np.transpose(list(channels.values())), segments):
        lines += [["", ""], ["Channels", str(len(channels))], ["Samples", str(len(part))]]
        lines += [["Delta_X", "0.001"], ["***End_of_Header***", ""]]
        lines += [["***Start_Special***"], ["", "77"], ["***End_Special***"]]
        for row in [list(channels), *part.astype(str).tolist()]:
            xs = ["X_Value"] * len(times) if row == list(channels) else times
            cells = [cell for at, value in enumerate(row) for cell in (*xs[at : at + 1], value)]
            comment = "Comment" if row == list(channels) else "lamp 2"
            lines.append([*(cell.replace(".", mark) for cell in cells), comment])
    return "\r\n".join(map(separator.join, lines)) + "\r\n"


@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
@pytest.mark.parametrize("options", [{}, {"separator": ","}, {"mark": ",", "segments": 2}])
def test_labview(read, x_columns, options):
    assert read(labview(x_columns, {"U": VALUES}, **options))[0].tolist() == VALUES
    text = labview(x_columns, {"U": VALUES, "I": [7, 9.9e37, 2, 5]}, **options)
    np.testing.assert_equal(read(text, column="I")[0], [7, NAN, 2, 5])


def test_a_gap_in_a_labview_file_is_named(read):
    with pytest.raises(InputError, match="line 15, column 2: it is empty"):
        read(labview("No", {"U": VALUES}).replace("1.5", ""))
    with pytest.raises(InputError, match="line 16, column 2: it is empty"):
        read(labview("No", {"U": VALUES}).replace("-2.25\tlamp 2", ""))


def test_labview_files_that_were_joined(read):
    assert read(2 * labview("No", {"U": VALUES}))[0].tolist() == 2 * VALUES
