"""Fixtures that several test files use."""

import io
import sys
from typing import NamedTuple

import pytest

from bloscpy.cli import main


class Outcome(NamedTuple):
    code: int
    out: bytes
    err: str


class _Pipe(io.BytesIO):
    def seekable(self):
        return False

    def seek(self, *position):
        raise io.UnsupportedOperation("seek")


@pytest.fixture
def cli(capsysbinary, monkeypatch, tmp_path):
    """The command, run in this process in an empty directory. It checks the exit code."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin=b"", code=0):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(_Pipe(stdin)))
        returned = main([*arguments[0].split(), *arguments[1:]])
        out, err = capsysbinary.readouterr()
        assert returned == code, err
        return Outcome(returned, out, err.decode())

    return run
