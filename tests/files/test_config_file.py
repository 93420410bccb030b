"""YAML as people type it."""

import pytest

from shm_cli.core.errors import UsageError
from shm_cli.files.config import read_config


@pytest.fixture
def read(tmp_path):
    def call(text, encoding="utf-8"):
        (tmp_path / "run.yaml").write_bytes(text.encode(encoding))
        return read_config(tmp_path / "run.yaml", {"matrix", "images"})

    return call


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("1e-6", 1e-6),
        (".5", 0.5),
        ("5e3", 5000),
        ("5_000", 5000),
        ("010", 10),
        ("Off", False),
        ("", None),
        ("'no'", "no"),
        ("“mcmc”", "mcmc"),
        ("0x128", "0x128"),
        ("1:30", "1:30"),
        ("2024-03-01", "2024-03-01"),
        ("[amp, vb:50, 1e-1]", ["amp", "vb:50", 0.1]),
        (r'"C:\new\data.mat"', r"C:\new\data.mat"),
    ],
)
def test_values(read, typed, value):
    found = read(f"key: {typed}  # why\n")["key"]
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_keys_tabs_and_encodings(read, encoding):
    text = "---\r\n# réglages\r\nBurn-In:\t9\r\n--noise_std:\xa02\r\nratios:\r\n\t- 0.1\r\n---\r\n"
    assert read(text, encoding) == {"burn_in": 9, "noise_std": 2, "ratios": [0.1]}


@pytest.mark.parametrize("text", ["", "# nothing yet\n", "---\n"])
def test_an_empty_file_sets_nothing(read, text):
    assert read(text) == {}


def test_paths_are_relative_to_the_file_and_stay_as_typed(read, tmp_path):
    assert read("matrix: data\\H.mat:phi\nimages: [0.10, /abs/a.png, out/]") == {
        "matrix": f"{tmp_path}/data/H.mat:phi",
        "images": [f"{tmp_path}/0.10", "/abs/a.png", f"{tmp_path}/out/"],
    }


def test_a_guessed_code_page_must_lead_to_a_file(read, tmp_path):
    (tmp_path / "été.mat").touch()
    assert read("matrix: été.mat:H", "cp1252") == {"matrix": f"{tmp_path}/été.mat:H"}
    with pytest.raises(UsageError, match="save it as UTF-8"):
        read("matrix: матрица.mat", "cp1251")


ALIASES = "a0: &a0 [x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("burn-in: 1\nburn_in: 2", "line 2: 'burn_in' is set a second time"),
        ("ratio:0.4", "a space after the colon"),
        ("seed: 1\nratio 0.4\nengine: em", r"line 2 \(ratio 0.4\)"),
        ("seed: 1\nengine: 'em\n", r"line 2 \(engine: 'em\)"),
        ("seed: 1\nimages: [a.png\n", r"line 2 \(images: \[a.png\)"),
        ("seed: 1\n---\nseed: 2", "line 3: .* second document"),
        ("seed: !!python/name:os.sep", "line 1: tags"),
        ("a: &a [*a]", "nested more than"),
        (ALIASES, "limit of 100,000 values"),
        ("#" * 2_000_000, "limit of 1.0 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_file_and_the_cause(read, text, message):
    with pytest.raises(UsageError, match=rf"run\.yaml: .*{message}"):
        read(text)
