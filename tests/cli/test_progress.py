import sys

import pytest

from shm_cli.cli import progress
from shm_cli.cli.progress import Display
from shm_cli.evaluation.report import blank_row


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    return now


def test_time_left_counts_only_the_work_of_this_run(clock, capsys):
    display = Display(quiet=False)
    display.begin(total=10, skipped=6)
    clock[0] = 30
    display.finished("a\n.png", blank_row())
    assert capsys.readouterr().err.splitlines() == [
        "shm: 6 of 10 finished already",
        r"shm: [7/10] a\n.png done, 0:01:30 left",
    ]


def test_one_long_run_gives_a_line_now_and_then(clock, capsys):
    display = Display(quiet=False)
    display.begin(total=1, skipped=0)
    for sweep in range(501, 516):  # As after a checkpoint.
        clock[0] += 1
        display.iteration(sweep, 600)
    assert capsys.readouterr().err == "shm: iteration 510 of at most 600, 0:01:30 left\n"


@pytest.mark.parametrize("quiet", [False, True])
def test_a_terminal_gets_one_bar_and_errors_even_when_quiet(capsys, monkeypatch, quiet):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    display = Display(quiet)
    display.begin(total=4, skipped=0)
    display.finished("a.png", blank_row())
    display.finished("b.png", blank_row() | {"error": "broken"})
    display.end()
    shown = capsys.readouterr().err
    assert "shm: error: b.png: broken\n" in shown
    assert (shown.count("\n"), "2/4" in shown) == (1, not quiet)


def test_a_note_names_its_file_once(capsys):
    Display(quiet=False).finished("in/y.csv", blank_row() | {"notes": ["in/y.csv: a", "y.csv: b"]})
    assert capsys.readouterr().err == "shm: in/y.csv: a\nshm: in/y.csv: b\n"
