"""The progress display, in a log and on a terminal."""

import re
import time

import pytest

from kdehpd import _progress
from kdehpd._progress import Progress


@pytest.fixture
def wait_for_output(capsys, monkeypatch):
    """Return a function that waits until stderr contains a string, and returns all of stderr."""
    monkeypatch.setattr(_progress, "_REFRESH_SECONDS", 0.001)
    monkeypatch.setenv("TTY_COMPATIBLE", "0")
    chunks = []

    def wait(expected):
        deadline = time.monotonic() + 60
        while True:
            chunks.append(capsys.readouterr().err)
            if expected in "".join(chunks):
                return "".join(chunks)
            assert time.monotonic() < deadline
            time.sleep(0.001)

    return wait


def test_nothing_is_shown_before_the_delay(capsys):
    with Progress("Quick", delay=600):
        pass
    assert capsys.readouterr().err == ""


def test_log_gets_one_line_for_each_step(wait_for_output):
    with Progress("One [red]", delay=0, log_interval=600) as progress:
        wait_for_output("One")
        progress.step = "Two"
        wait_for_output("Two")
    assert re.fullmatch(r"One \[red\] \.\.\. \d+ s\nTwo \.\.\. \d+ s\n", wait_for_output(""))


def test_log_gets_the_count_and_the_remaining_time(wait_for_output):
    with Progress("trials", total=2000, delay=0, log_interval=0) as progress:
        wait_for_output("0 of 2,000 trials\n")
        progress.completed = 1000
        assert re.search(r"1,000 of 2,000 trials, about 0:0\d:\d\d left", wait_for_output("left"))


def test_terminal_gets_one_line_that_is_erased_on_exit(wait_for_output, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    with Progress("One", delay=0) as progress:
        wait_for_output("One")
        progress.step = "Two"
        wait_for_output("Two")
    output = wait_for_output("")
    assert output.count("\n") == 1
    assert output.endswith("\x1b[1A\x1b[2K")  # cursor up, erase line
