"""The command line, run in this process."""

import sys
import warnings
from typing import NamedTuple

import pytest

from trendcycle.cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run `trendcycle ...` in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        if len(words) == 1:  # a whole line
            words = str(words[0]).split()
        monkeypatch.setattr(sys, "argv", ["trendcycle", *map(str, words)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
