"""JSON, CSV and traces open in other programs with the values that were written."""

import csv
import json
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shm_cli.core.errors import InputError
from shm_cli.files.levels import Stretch
from shm_cli.files.records import read_json, write_csv, write_json
from shm_cli.files.trace import write_trace

SEEDED = settings(max_examples=40, derandomize=True, deadline=None, database=None)
NOT_UNICODE = os.fsdecode(b"caf\xe9.png")
names = st.text("=+-@\t\r\n ,;\"'aé猫1", max_size=6)
numbers = st.floats(allow_nan=False, allow_infinity=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("records")


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@SEEDED
@given(st.dictionaries(names, st.lists(names | numbers | st.none(), max_size=3), max_size=3))
def test_json_round_trip(folder, data):
    write_json(folder / "a.json", data)
    assert read_json(folder / "a.json") == data


def test_json_is_strict_and_takes_our_types(tmp_path):
    values = [np.float32("nan"), -np.inf, np.array([1, np.inf]), np.int64(3), Path(NOT_UNICODE)]
    write_json(tmp_path / "a.json", [*values, Stretch(0, 2, 255)])
    expected = [None, None, [1, None], 3, NOT_UNICODE, {"low": 0, "high": 2, "top": 255}]
    assert json.loads((tmp_path / "a.json").read_text("ascii")) == expected


def test_broken_json_names_its_line(tmp_path):
    (tmp_path / "a.json").write_text('{"schema": 1,\n"results": [}')
    with pytest.raises(InputError, match=r"a\.json: line 2 is not valid JSON"):
        read_json(tmp_path / "a.json")


@SEEDED
@given(names, numbers)
def test_csv_round_trip_starts_no_formula(folder, name, number):
    write_csv(folder / "a.csv", [{"input": name, "psnr_db": number}])
    [row] = read_csv(folder / "a.csv")
    assert not row["input"].lstrip().startswith(("=", "+", "-", "@"))
    assert row["input"] in (name, f"'{name}")
    assert float(row["psnr_db"]) == number


def test_csv_has_every_rows_keys_and_any_file_name(tmp_path):
    write_csv(tmp_path / "a.csv", [{"input": NOT_UNICODE}, {"ssim": np.nan, "notes": ["é"]}])
    assert read_csv(tmp_path / "a.csv") == [
        {"input": r"caf\udce9.png", "ssim": "", "notes": ""},
        {"input": "", "ssim": "", "notes": '["é"]'},
    ]


@pytest.mark.filterwarnings(r"ignore:\s*ArviZ is undergoing:FutureWarning")
def test_arviz_opens_a_trace(tmp_path, rng):
    import arviz

    trace = {"noise_std": rng.random((2, 50)), "precision": rng.random((2, 50, 3))}
    write_trace(tmp_path / "a.nc", trace)
    posterior = arviz.from_netcdf(tmp_path / "a.nc").posterior
    assert posterior["precision"].dims[:2] == ("chain", "draw")
    for name, draws in trace.items():
        np.testing.assert_equal(posterior[name].to_numpy(), draws)
